"""The methods that the bounds are compared with."""
