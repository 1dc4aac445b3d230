# The least run that has both solvers: snakemake --cores 2 --directory .test
datasets:
  small:
    design: linear_strong
    rows: 400
    basis: linear
    points: 2
    bins: 4
    abs_tol: 0.3
    latent: false
