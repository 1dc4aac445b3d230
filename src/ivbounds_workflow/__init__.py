"""The paper's experiments, as the Snakefile runs them: its config, plan, jobs, claims and figures.

This package builds on the library `ivbounds`, which never imports it. Its interface is the config's
keys and the targets. Every module here is private.
"""
