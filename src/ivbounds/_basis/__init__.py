"""Stage 3: the functions ψ whose combinations are the response functions."""
