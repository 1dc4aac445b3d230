rule compare_widths:
    """The descent's width against the exact width, in every panel."""
    input:
        summary=rules.summary.output.summary,
    output:
        table=table("widths", "Tables"),
        figure=images("widths", "Reproduction", "widths", result="the descent's widths"),
    log:
        "<logs>/widths.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("widths"),
    shell:
        RUN


rule check_claims:
    """The paper's empirical statements, each checked by computation, and apart from them our own."""
    input:
        summary=rules.summary.output.summary,
        tsls=lambda wildcards: plan.paper_baselines("tsls"),
        kiv=lambda wildcards: plan.paper_baselines("kiv"),
        latent=lambda wildcards: plan.paper_baselines("latent"),
        searches=expand(rules.kiv_search.output.curves, dataset=plan.kiv_searches()),
        paths=plan.study("paths"),
        discretisation=plan.study("discretisation"),
    output:
        claims=table("claims", "Reproduction"),
        findings=table("findings", "Reproduction"),
        page=report(
            "<results>/claims.html",
            caption="../report/claims.rst",
            category="Reproduction",
            labels={"result": "claims and findings, to read"},
        ),
    log:
        "<logs>/claims.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("claims"),
    shell:
        RUN


rule assumption_step:
    """Confidence bounds under the assumptions up to one step."""
    input:
        prepared=lambda wildcards: plan.prepared(settings.assumptions.dataset),
    output:
        result="<results>/studies/assumptions/{step}.json",
    log:
        "<logs>/studies/assumptions/{step}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job(
            "assumption_step",
            options=lambda wildcards: settings.assumptions.options(int(wildcards.step)),
            tolerance=lambda wildcards: Tolerance.chosen(
                None, None, settings.assumptions.confidence
            ),
            method=plan.method("exact"),
        ),
    shell:
        RUN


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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job(
            "assumptions_figure",
            labels=lambda wildcards: [step.label for step in settings.assumptions.steps],
            words=lambda wildcards: plan.dataset(settings.assumptions.dataset).axis_words(),
        ),
    shell:
        RUN


rule compare_assumptions:
    """One effect and its curve, from the strongest assumptions to the weakest."""
    input:
        prepared="<results>/samples/{dataset}/sample.npz",
    output:
        result="<results>/compare/{dataset}/result.json",
        table="<results>/compare/{dataset}/table.csv",
        grid="<results>/compare/{dataset}/grid.csv",
    log:
        "<logs>/compare/{dataset}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600, per_input=100),
        runtime=minutes(10),
    params:
        **job("compare", chosen=of_dataset("comparing")),
    shell:
        RUN


rule compare_figure:
    """A comparison's page and figure. A failure here leaves its numbers in place."""
    input:
        result=rules.compare_assumptions.output.result,
    output:
        page="<results>/compare/{dataset}/report.html",
        figure=images(
            "compare/{dataset}", "Beyond the paper", "compare", figure="compare {dataset}"
        ),
    log:
        "<logs>/compare_figure/{dataset}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("compare_figure", words=of_dataset("axis_words")),
    shell:
        RUN


rule vary_assumption:
    """One data set's bounds over a range of one assumption."""
    input:
        prepared="<results>/samples/{dataset}/sample.npz",
    output:
        result="<results>/sensitivity/{dataset}/{vary}/result.json",
        table="<results>/sensitivity/{dataset}/{vary}/table.csv",
    log:
        "<logs>/sensitivity/{dataset}/{vary}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600, per_input=100),
        runtime=minutes(10),
    params:
        **job(
            "sensitivity",
            sweeping=sweep_setting(0),
            options=sweep_setting(1),
            tolerance=sweep_setting(2),
            method=settings.record(Method, solver="exact"),
        ),
    shell:
        RUN


rule sensitivity_figure:
    """A sensitivity analysis's page and figure. A failure here leaves its numbers in place."""
    input:
        result=rules.vary_assumption.output.result,
    output:
        page="<results>/sensitivity/{dataset}/{vary}/report.html",
        figure=images(
            "sensitivity/{dataset}/{vary}",
            "Beyond the paper",
            "sensitivity",
            figure="sensitivity {dataset} {vary}",
        ),
    log:
        "<logs>/sensitivity_figure/{dataset}/{vary}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("sensitivity_figure", words=of_dataset("axis_words")),
    shell:
        RUN


rule coverage_cell:
    """Replications of one case at one sample size."""
    output:
        runs="<results>/coverage/{case}/{rows}.csv",
    log:
        "<logs>/coverage/{case}/{rows}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(60),
    params:
        **job(
            "coverage_cell",
            design=lambda wildcards: case_of(wildcards).design,
            options=lambda wildcards: case_of(wildcards).options(case_of(wildcards).basis),
            rows=lambda wildcards: int(wildcards.rows),
            confidence=settings.coverage.confidence,
            replications=lambda wildcards: settings.coverage.runs(
                wildcards.case, int(wildcards.rows)
            ),
            seed=settings.seed,
        ),
    shell:
        RUN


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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("coverage_table"),
    shell:
        RUN
