"""What the Snakefile imports: the config model and the functions that rules call."""
