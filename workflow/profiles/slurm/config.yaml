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

# SLURM is asked for the sum of a group's memory, but for the runtime of one member, although the
# members may run one after another. So a grouped rule's runtime is sized for all 15.
groups:
  exact_bound: exact
  descent_bound: descent
group-components:
  exact: 15
  descent: 15

set-resources:
  exact_bound:
    mem_mb: attempt * 300
    runtime: attempt * 5
  descent_bound:
    mem_mb: attempt * 900
    runtime: attempt * 15
  mlp_basis:
    mem_mb: attempt * max(1000, 5 * input.size_mb)
  latent:
    mem_mb: attempt * max(1000, 5 * input.size_mb)
  coverage_cell:
    runtime: attempt * 20
