# Every kind of rule, on little data: snakemake --cores 2 --configfile config/tiny.yaml
results: results/tiny
only: [tiny, colonial, colonial_smooth]
descent: {rounds: 60}
latent: {starts: 2, steps: 20}

datasets:
  tiny:
    design: linear_strong
    rows: 400
    basis: [linear, "mlp:2", "gp:2"]
    points: 1
    bins: 4
    abs_tol: 0.3
    latent: false
    solvers: exact
  colonial: {points: 2, rel_tol: 0.3, wider_abs_tol: 0.4, latent: true}
  colonial_smooth: {points: 2, sensitivity: {vary: leak, slope: true}}

explain: [colonial/linear]
kiv_search: [tiny]
paths: {dataset: tiny, levels: 0.5, penalties: 100, paths: 20, iterations: 3}
discretisation: {dataset: tiny, levels: 4}
assumptions:
  dataset: tiny
  basis: quadratic
  steps:
    - {label: none, points: 3}
    - {label: increasing, shape: increasing}
