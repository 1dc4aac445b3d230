rule compare_widths:
    """The descent's width against the exact width, in every panel."""
    input:
        summary=rules.summary.output.summary,
    output:
        table=report("<results>/widths.csv", caption="../report/widths.rst", category="Tables"),
        figure=images("widths", "Reproduction", "widths"),
    log:
        "<logs>/widths.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {}),
        code=source_hash("widths"),
    shell:
        "python -m ivbounds._jobs.widths {params.settings:q} --log {log:q}"
        " --summary {input.summary:q}"
        " --table {output.table:q} --figure {output.figure:q}"


rule check_claims:
    """The paper's empirical statements, each checked by computation."""
    input:
        summary=rules.summary.output.summary,
        tsls=lambda wildcards: plan.paper_baselines("tsls"),
        kiv=lambda wildcards: plan.paper_baselines("kiv"),
        latent=lambda wildcards: plan.paper_baselines("latent"),
        searches=expand(rules.kiv_search.output.curves, dataset=plan.kiv_searches()),
        paths=rules.path_sampling.output.table,
        discretisation=rules.balke_pearl.output.table,
    output:
        claims=report(
            "<results>/claims.csv", caption="../report/claims.rst", category="Reproduction"
        ),
    log:
        "<logs>/claims.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {}),
        code=source_hash("claims"),
    shell:
        "python -m ivbounds._jobs.claims {params.settings:q} --log {log:q}"
        " --summary {input.summary:q}"
        " --tsls {input.tsls:q} --kiv {input.kiv:q} --latent {input.latent:q}"
        " --searches {input.searches:q} --paths {input.paths:q}"
        " --discretisation {input.discretisation:q} --claims {output.claims:q}"


rule assumption_step:
    """Confidence bounds under the assumptions up to one step."""
    input:
        study=lambda wildcards: plan.study(settings.assumptions.dataset),
    output:
        result="<results>/studies/assumptions/{step}.json",
    log:
        "<logs>/studies/assumptions/{step}.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(step_settings),
        code=source_hash("assumption_step"),
    shell:
        "python -m ivbounds._jobs.assumption_step {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --result {output.result:q}"


rule assumptions_figure:
    """The bounds narrowing as assumptions are added."""
    input:
        results=lambda wildcards: expand(
            rules.assumption_step.output.result, step=range(len(settings.assumptions.steps))
        ),
    output:
        figure=images("assumptions", "Beyond the paper", "assumptions"),
    log:
        "<logs>/figures/assumptions.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(
            lambda wildcards: {"labels": [step.label for step in settings.assumptions.steps]}
        ),
        code=source_hash("assumptions_figure"),
    shell:
        "python -m ivbounds._jobs.assumptions_figure {params.settings:q} --log {log:q}"
        " --results {input.results:q} --figure {output.figure:q}"


rule coverage_cell:
    """Replications of one case at one sample size."""
    output:
        runs="<results>/coverage/{case}/{rows}.csv",
    log:
        "<logs>/coverage/{case}/{rows}.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(coverage_settings),
        code=source_hash("coverage_cell"),
    shell:
        "python -m ivbounds._jobs.coverage_cell {params.settings:q} --log {log:q}"
        " --runs {output.runs:q}"


rule coverage_table:
    """Coverage, width and rejection in every cell."""
    input:
        runs=[
            expand(rules.coverage_cell.output.runs, case=name, rows=rows)[0]
            for name, case in settings.coverage.cases.items()
            for rows in case.rows or settings.coverage.rows
        ],
    output:
        table="<results>/coverage.csv",
    log:
        "<logs>/coverage.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {}),
        code=source_hash("coverage_table"),
    shell:
        "python -m ivbounds._jobs.coverage_table {params.settings:q} --log {log:q}"
        " --runs {input.runs:q}"
        " --table {output.table:q}"
