"""Stage 6, exact: proved limits by semidefinite relaxation, cuts and branching."""
