rule tsls:
    """Two-stage least squares."""
    input:
        study=rules.sample.output.study,
    output:
        table="<results>/baselines/{dataset}/tsls.csv",
    log:
        "<logs>/baselines/{dataset}/tsls.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {}),
        code=source_hash("tsls"),
    shell:
        "python -m ivbounds._jobs.tsls {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --table {output.table:q}"


rule kiv:
    """Kernel instrumental variable regression."""
    input:
        study=rules.sample.output.study,
    output:
        table="<results>/baselines/{dataset}/kiv.csv",
    log:
        "<logs>/baselines/{dataset}/kiv.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {"seed": settings.seed}),
        code=source_hash("kiv"),
    shell:
        "python -m ivbounds._jobs.kiv {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --table {output.table:q}"


rule latent:
    """Variational autoencoders whose outcome decoder matches the basis."""
    input:
        study=rules.sample.output.study,
    output:
        table="<results>/baselines/{dataset}/{basis}/latent.csv",
    log:
        "<logs>/baselines/{dataset}/{basis}/latent.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(
            lambda wildcards: {**learned_basis_settings(wildcards), **settings.latent.model_dump()}
        ),
        code=source_hash("latent"),
    shell:
        "python -m ivbounds._jobs.latent {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --table {output.table:q}"


rule kiv_search:
    """KIV's penalties, scored by the true curve."""
    input:
        study=rules.sample.output.study,
    output:
        scores="<results>/baselines/{dataset}/kiv_scores.csv",
        curves="<results>/baselines/{dataset}/kiv_curves.csv",
    log:
        "<logs>/baselines/{dataset}/kiv_search.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(
            lambda wildcards: {"design": dataset_of(wildcards).design, "seed": settings.seed}
        ),
        code=source_hash("kiv_search"),
    shell:
        "python -m ivbounds._jobs.kiv_search {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --scores {output.scores:q} --curves {output.curves:q}"


rule path_sampling:
    """Gunsilius's bounds, iteration by iteration."""
    input:
        study=lambda wildcards: plan.study(settings.paths.dataset),
    output:
        table="<results>/studies/paths.csv",
    log:
        "<logs>/studies/paths.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(
            lambda wildcards: {
                **settings.paths.model_dump(exclude={"dataset"}),
                "seed": settings.seed,
            }
        ),
        code=source_hash("paths"),
    shell:
        "python -m ivbounds._jobs.paths {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --table {output.table:q}"


rule balke_pearl:
    """Discrete bounds as the treatment is cut into more levels."""
    input:
        study=lambda wildcards: plan.study(settings.discretisation.dataset),
    output:
        table="<results>/studies/discretisation.csv",
    log:
        "<logs>/studies/discretisation.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {"levels": settings.discretisation.levels}),
        code=source_hash("discretisation"),
    shell:
        "python -m ivbounds._jobs.discretisation {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --table {output.table:q}"
