# snakemake --profile workflow/profiles/slurm
# Each rule states its memory and time, and asks for more on a retry.
executor: slurm
jobs: 100
retries: 2
rerun-incomplete: true
latency-wait: 30

# Each SLURM job gets one core, so the members of a group run one after another. Without this, a
# group would ask for a core for each member, and never start on a smaller node.
cores: 1
groups:
  exact_bound: exact
  descent_bound: descent
group-components:
  exact: 15
  descent: 15
