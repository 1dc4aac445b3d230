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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("simulate", design=of_dataset("design"), rows=of_dataset("rows"), seed=settings.seed),
    shell:
        RUN


rule expenditure_table:
    """The shipped extract, or the paper's restrictions on the licensed survey."""
    input:
        source=source_of,
    output:
        table="<results>/data/{dataset}/table.csv",
    log:
        "<logs>/data/{dataset}.log",
    wildcard_constraints:
        dataset=datasets_with(source="expenditure"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job(
            "expenditure", data=original_or_shipped, survey=survey_of, file_format=original_format
        ),
    shell:
        RUN


rule colonial_table:
    """The shipped sample, or the authors' Stata file."""
    input:
        source=source_of,
    output:
        table="<results>/data/{dataset}/table.csv",
    log:
        "<logs>/data/{dataset}.log",
    wildcard_constraints:
        dataset=datasets_with(source="colonial"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job(
            "colonial",
            data=original_or_shipped,
            original=lambda wildcards: bool(dataset_of(wildcards).file),
        ),
    shell:
        RUN


rule sample:
    """Complete rows, standardised, for each group."""
    input:
        table=lambda wildcards: as_input(plan.table(wildcards.dataset)),
        outcomes=lambda wildcards: as_input(dataset_of(wildcards).second_file),
    output:
        prepared="<results>/samples/{dataset}/sample.npz",
    log:
        "<logs>/samples/{dataset}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("sample", data=own_files, columns=of_dataset("columns"), file_format=table_format),
    shell:
        RUN
