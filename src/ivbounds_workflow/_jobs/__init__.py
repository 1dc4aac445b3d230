"""One module for each kind of job. Its `main` takes the rule's files and settings."""
