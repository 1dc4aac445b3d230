"""The functions ψ whose combinations are the response functions."""
