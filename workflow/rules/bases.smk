rule polynomial_basis:
    """Powers of the treatment."""
    input:
        study=rules.sample.output.study,
    output:
        basis="<results>/bases/{dataset}/{basis}/basis.npz",
    log:
        "<logs>/bases/{dataset}/{basis}.log",
    wildcard_constraints:
        basis=r"linear|quadratic|cubic|poly-\d+",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {"spec": spec_of(wildcards)}),
        code=source_hash("fixed_basis"),
    shell:
        "python -m ivbounds._jobs.fixed_basis {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --basis {output.basis:q}"


rule spline_basis:
    """B-splines with knots at the treatment's quantiles."""
    input:
        study=rules.sample.output.study,
    output:
        basis="<results>/bases/{dataset}/{basis}/basis.npz",
    log:
        "<logs>/bases/{dataset}/{basis}.log",
    wildcard_constraints:
        basis=r"spline-\d+",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {"spec": spec_of(wildcards)}),
        code=source_hash("fixed_basis"),
    shell:
        "python -m ivbounds._jobs.fixed_basis {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --basis {output.basis:q}"


rule mlp_basis:
    """The last hidden layer of a network that regresses y on x."""
    input:
        study=rules.sample.output.study,
    output:
        basis="<results>/bases/{dataset}/{basis}/basis.npz",
    log:
        "<logs>/bases/{dataset}/{basis}.log",
    wildcard_constraints:
        basis=r"mlp-\d+",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(learned_basis_settings),
        code=source_hash("mlp_basis"),
    shell:
        "python -m ivbounds._jobs.mlp_basis {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --basis {output.basis:q}"


rule gp_basis:
    """Draws from Gaussian processes fitted to subsamples."""
    input:
        study=rules.sample.output.study,
    output:
        basis="<results>/bases/{dataset}/{basis}/basis.npz",
    log:
        "<logs>/bases/{dataset}/{basis}.log",
    wildcard_constraints:
        basis=r"gp-\d+",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(learned_basis_settings),
        code=source_hash("gp_basis"),
    shell:
        "python -m ivbounds._jobs.gp_basis {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --basis {output.basis:q}"
