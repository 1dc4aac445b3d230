rule fit_basis:
    """Polynomials, splines, an MLP's last layer, GP draws, or a table of the user's function."""
    input:
        prepared=rules.sample.output.prepared,
    output:
        basis="<results>/bases/{dataset}/{basis}/basis.npz",
    log:
        "<logs>/bases/{dataset}/{basis}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1000, per_input=10),
        runtime=minutes(5),
    params:
        **job("fit_basis", options=basis_options, seed=basis_seed),
    shell:
        RUN
