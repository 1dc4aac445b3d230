rule simulate:
    """A synthetic design and its true curve."""
    output:
        table="<results>/data/{dataset}/table.csv",
        truth="<results>/data/{dataset}/truth.csv",
    log:
        "<logs>/data/{dataset}.log",
    wildcard_constraints:
        dataset=datasets_with(design=True),
    conda:
        ENVIRONMENT
    params:
        settings=as_json(simulation_settings),
        code=source_hash("simulate"),
    shell:
        "python -m ivbounds._jobs.simulate {params.settings:q} --log {log:q}"
        " --table {output.table:q}"
        " --truth {output.truth:q}"


rule expenditure_table:
    """The shipped extract, or the paper's restrictions on the licensed survey."""
    input:
        source=original_or_shipped,
    output:
        table="<results>/data/{dataset}/table.csv",
    log:
        "<logs>/data/{dataset}.log",
    wildcard_constraints:
        dataset=datasets_with(source="expenditure"),
    conda:
        ENVIRONMENT
    params:
        settings=as_json(survey_settings),
        code=source_hash("expenditure"),
    shell:
        "python -m ivbounds._jobs.expenditure {params.settings:q} --log {log:q}"
        " --source {input.source:q}"
        " --table {output.table:q}"


rule colonial_table:
    """The shipped sample, or the authors' Stata file."""
    input:
        source=original_or_shipped,
    output:
        table="<results>/data/{dataset}/table.csv",
    log:
        "<logs>/data/{dataset}.log",
    wildcard_constraints:
        dataset=datasets_with(source="colonial"),
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {"original": bool(dataset_of(wildcards).file)}),
        code=source_hash("colonial"),
    shell:
        "python -m ivbounds._jobs.colonial {params.settings:q} --log {log:q}"
        " --source {input.source:q}"
        " --table {output.table:q}"


rule sample:
    """Complete rows, standardised, for each group."""
    input:
        table=lambda wildcards: plan.table(wildcards.dataset),
        outcomes=lambda wildcards: dataset_of(wildcards).outcome_file or [],
    output:
        study="<results>/samples/{dataset}/sample.npz",
    log:
        "<logs>/samples/{dataset}.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(sample_settings),
        code=source_hash("sample"),
    shell:
        "python -m ivbounds._jobs.sample {params.settings:q} --log {log:q}"
        " --table {input.table:q}"
        " --outcomes {input.outcomes:q} --study {output.study:q}"
