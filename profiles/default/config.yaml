# Snakemake looks for this beside the Snakefile. Every job takes one core, so there is nothing to
# pack, and its default scheduler would solve an integer program each time a job ends.
scheduler: greedy
