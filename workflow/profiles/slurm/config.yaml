# snakemake --profile workflow/profiles/slurm
# docs/cluster.md has the measurements behind these resources. A retry asks for more.
executor: slurm
jobs: 100
retries: 2
rerun-incomplete: true
latency-wait: 30

default-resources:
  mem_mb: attempt * max(600, 20 * input.size_mb)
  runtime: attempt * 5

# Each SLURM job gets one core, so the members of a group run one after another. Without this, a
# group would ask for a core for each member, and never start on a smaller node.
cores: 1
groups:
  exact_bound: exact
  descent_bound: descent
group-components:
  exact: 15
  descent: 15

set-resources:
  exact_bound:
    mem_mb: attempt * 600
    runtime: attempt * 1
  descent_bound:
    mem_mb: attempt * 900
    runtime: attempt * 2
  mlp_basis:
    mem_mb: attempt * max(1000, 5 * input.size_mb)
  latent:
    mem_mb: attempt * max(1000, 5 * input.size_mb)
  coverage_cell:
    runtime: attempt * 20
