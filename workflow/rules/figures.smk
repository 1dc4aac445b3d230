rule bounds_figure:
    """One of the paper's figures, or a data set's own, for one solver."""
    input:
        panel_inputs,
    output:
        figure=images("{solver}/{figure}", "Bounds", "bounds", figure="{figure}", solver="{solver}"),
    log:
        "<logs>/figures/{solver}/{figure}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job(
            "panel_figure",
            panels=located_panels,
            columns=lambda wildcards: plan.figures[wildcards.figure].columns,
        ),
    shell:
        RUN


rule variants_figure:
    """The appendices' variants of the descent."""
    input:
        panel_inputs,
    output:
        figure=images("variants", "Appendices", "variants"),
    log:
        "<logs>/figures/variants.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("panel_figure", panels=located_panels, columns=3),
    shell:
        RUN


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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("explain", words=of_dataset("axis_words")),
    shell:
        RUN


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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("report"),
    shell:
        RUN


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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("kiv_search_figure"),
    shell:
        RUN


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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("study_figure", study="paths"),
    shell:
        RUN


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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("study_figure", study="discretisation"),
    shell:
        RUN
