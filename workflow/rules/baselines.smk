rule tsls:
    """Two-stage least squares."""
    input:
        prepared=rules.sample.output.prepared,
    output:
        table="<results>/baselines/{dataset}/tsls.csv",
    log:
        "<logs>/baselines/{dataset}/tsls.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("tsls"),
    shell:
        RUN


rule kiv:
    """Kernel instrumental variable regression."""
    input:
        prepared=rules.sample.output.prepared,
    output:
        table="<results>/baselines/{dataset}/kiv.csv",
    log:
        "<logs>/baselines/{dataset}/kiv.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("kiv", seed=settings.seed),
    shell:
        RUN


rule latent:
    """Variational autoencoders whose outcome decoder matches the basis."""
    input:
        prepared=rules.sample.output.prepared,
    output:
        table="<results>/baselines/{dataset}/{basis}/latent.csv",
    log:
        "<logs>/baselines/{dataset}/{basis}/latent.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1000, per_input=5),
        runtime=minutes(5),
    params:
        **job("latent", basis=basis_of, seed=settings.seed, **dict(settings.latent)),
    shell:
        RUN


rule own_baseline:
    """A curve from a function that the config names."""
    input:
        prepared=rules.sample.output.prepared,
    output:
        table="<results>/baselines/{dataset}/curve_{baseline}.csv",
    log:
        "<logs>/baselines/{dataset}/curve_{baseline}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job(
            "own_baseline",
            function=lambda wildcards: settings.baselines[wildcards.baseline],
            seed=settings.seed,
        ),
    shell:
        RUN


rule kiv_search:
    """KIV's penalties, scored by the true curve."""
    input:
        prepared=rules.sample.output.prepared,
    output:
        scores="<results>/baselines/{dataset}/kiv_scores.csv",
        curves="<results>/baselines/{dataset}/kiv_curves.csv",
    log:
        "<logs>/baselines/{dataset}/kiv_search.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("kiv_search", design=of_dataset("design"), seed=settings.seed),
    shell:
        RUN


rule path_sampling:
    """Gunsilius's bounds, iteration by iteration."""
    input:
        prepared=lambda wildcards: plan.prepared(settings.paths.dataset),
    output:
        table="<results>/studies/paths.csv",
    log:
        "<logs>/studies/paths.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("paths", seed=settings.seed, **keys_of(settings.paths)),
    shell:
        RUN


rule balke_pearl:
    """Discrete bounds as the treatment is cut into more levels."""
    input:
        prepared=lambda wildcards: plan.prepared(settings.discretisation.dataset),
    output:
        table="<results>/studies/discretisation.csv",
    log:
        "<logs>/studies/discretisation.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("discretisation", **keys_of(settings.discretisation)),
    shell:
        RUN
