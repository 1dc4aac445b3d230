"""Stage 7: solutions become bounds in the user's units."""
