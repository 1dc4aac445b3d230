rule bounds_figure:
    """One of the paper's figures, or a data set's own, for one solver."""
    input:
        panels=figure_inputs,
    output:
        figure=images("{solver}/{figure}", "Bounds", "bounds", figure="{figure}", solver="{solver}"),
    log:
        "<logs>/figures/{solver}/{figure}.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(figure_settings),
        code=source_hash("panel_figure"),
    shell:
        "python -m ivbounds._jobs.panel_figure {params.settings:q} --log {log:q}"
        " --figure {output.figure:q}"


rule variants_figure:
    """The appendices' variants of the descent."""
    input:
        panels=figure_inputs,
    output:
        figure=images("variants", "Appendices", "variants"),
    log:
        "<logs>/figures/variants.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(figure_settings),
        code=source_hash("panel_figure"),
    shell:
        "python -m ivbounds._jobs.panel_figure {params.settings:q} --log {log:q}"
        " --figure {output.figure:q}"


rule explain_figure:
    """A panel's moments, basis, witnesses and descent."""
    input:
        exact="<results>/bounds/{dataset}/{basis}/exact/result.json",
        descent=descent_if_run,
    output:
        figure=images(
            "explain/{dataset}/{basis}",
            "Explanations",
            "explain",
            data="{dataset}",
            basis="{basis}",
        ),
    log:
        "<logs>/figures/explain/{dataset}/{basis}.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {}),
        code=source_hash("explain"),
    shell:
        "python -m ivbounds._jobs.explain {params.settings:q} --log {log:q}"
        " --exact {input.exact:q}"
        " --descent {input.descent:q} --figure {output.figure:q}"


rule panel_report:
    """The page that `ivbounds bound --report` writes."""
    input:
        result=rules.collect.output.result,
    output:
        page="<results>/bounds/{dataset}/{basis}/{solver}/report.html",
    log:
        "<logs>/bounds/{dataset}/{basis}/{solver}/report.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {}),
        code=source_hash("report"),
    shell:
        "python -m ivbounds._jobs.report {params.settings:q} --log {log:q}"
        " --result {input.result:q}"
        " --page {output.page:q}"


rule kiv_search_figure:
    """Heat maps of KIV's penalties."""
    input:
        scores=expand(rules.kiv_search.output.scores, dataset=plan.kiv_searches()),
        curves=expand(rules.kiv_search.output.curves, dataset=plan.kiv_searches()),
    output:
        figure=images("kiv_search", "Appendices", "kiv_search"),
    log:
        "<logs>/figures/kiv_search.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {}),
        code=source_hash("kiv_search_figure"),
    shell:
        "python -m ivbounds._jobs.kiv_search_figure {params.settings:q} --log {log:q}"
        " --scores {input.scores:q}"
        " --curves {input.curves:q} --figure {output.figure:q}"


rule paths_figure:
    """Traces of path sampling."""
    input:
        table=rules.path_sampling.output.table,
    output:
        figure=images("paths", "Appendices", "paths"),
    log:
        "<logs>/figures/paths.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {"study": "paths"}),
        code=source_hash("study_figure"),
    shell:
        "python -m ivbounds._jobs.study_figure {params.settings:q} --log {log:q}"
        " --table {input.table:q}"
        " --figure {output.figure:q}"


rule discretisation_figure:
    """Width and cost as the levels grow."""
    input:
        table=rules.balke_pearl.output.table,
    output:
        figure=images("discretisation", "Appendices", "discretisation"),
    log:
        "<logs>/figures/discretisation.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {"study": "discretisation"}),
        code=source_hash("study_figure"),
    shell:
        "python -m ivbounds._jobs.study_figure {params.settings:q} --log {log:q}"
        " --table {input.table:q}"
        " --figure {output.figure:q}"
