rule programs:
    """A panel's constraints and objectives, for each tolerance."""
    input:
        study=rules.sample.output.study,
        basis="<results>/bases/{dataset}/{basis}/basis.npz",
    output:
        programs="<results>/programs/{dataset}/{basis}/programs.npz",
    log:
        "<logs>/programs/{dataset}/{basis}.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(program_settings),
        code=source_hash("programs"),
    shell:
        "python -m ivbounds._jobs.programs {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --basis {input.basis:q} --programs {output.programs:q}"


rule fits:
    """Whether any model fits, and if none does, the smallest tolerance that would."""
    input:
        study=rules.sample.output.study,
        basis="<results>/bases/{dataset}/{basis}/basis.npz",
    output:
        fits="<results>/programs/{dataset}/{basis}/fits.json",
    log:
        "<logs>/fits/{dataset}/{basis}.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(program_settings),
        code=source_hash("fits"),
    shell:
        "python -m ivbounds._jobs.fits {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --basis {input.basis:q} --fits {output.fits:q}"


rule exact_bound:
    """Proved bounds at one treatment value: both directions, every tolerance."""
    input:
        programs=rules.programs.output.programs,
        fits=rules.fits.output.fits,
    output:
        bounds="<results>/bounds/{dataset}/{basis}/exact/x{slot}.json",
    log:
        "<logs>/bounds/{dataset}/{basis}/exact/x{slot}.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(bound_settings),
        code=source_hash("exact_bound"),
    shell:
        "python -m ivbounds._jobs.exact_bound {params.settings:q} --log {log:q}"
        " --programs {input.programs:q}"
        " --fits {input.fits:q} --bounds {output.bounds:q}"


rule descent_bound:
    """The same by the paper's descent, or by a variant of it."""
    input:
        study=rules.sample.output.study,
        programs=rules.programs.output.programs,
        start=descent_start,
    output:
        bounds="<results>/bounds/{dataset}/{basis}/{solver}/x{slot}.json",
    log:
        "<logs>/bounds/{dataset}/{basis}/{solver}/x{slot}.log",
    wildcard_constraints:
        solver=one_of(["lagrangian", *plan.variants]),
    conda:
        ENVIRONMENT
    params:
        settings=as_json(
            lambda wildcards: {**bound_settings(wildcards), "cache": f"{RESULTS}/.jax"}
        ),
        code=source_hash("descent_bound"),
    shell:
        "python -m ivbounds._jobs.descent_bound {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --programs {input.programs:q} --start {input.start:q} --bounds {output.bounds:q}"


rule collect:
    """A panel's bounds as one result that `ivbounds verify` can recheck."""
    input:
        study=rules.sample.output.study,
        programs=rules.programs.output.programs,
        fits=rules.fits.output.fits,
        bounds=lambda wildcards: plan.bound_files(
            wildcards.dataset, wildcards.basis, wildcards.solver
        ),
    output:
        result="<results>/bounds/{dataset}/{basis}/{solver}/result.json",
        table="<results>/bounds/{dataset}/{basis}/{solver}/bounds.csv",
        moments="<results>/bounds/{dataset}/{basis}/{solver}/moments.csv",
    log:
        "<logs>/bounds/{dataset}/{basis}/{solver}/collect.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(lambda wildcards: {}),
        code=source_hash("collect"),
    shell:
        "python -m ivbounds._jobs.collect {params.settings:q} --log {log:q}"
        " --study {input.study:q}"
        " --programs {input.programs:q} --fits {input.fits:q} --bounds {input.bounds:q}"
        " --result {output.result:q} --table {output.table:q} --moments {output.moments:q}"


rule summary:
    """Every bound in one table."""
    input:
        results=[plan.result(*run) for run in plan.runs()],
    output:
        summary=report("<results>/summary.csv", caption="../report/summary.rst", category="Tables"),
    log:
        "<logs>/summary.log",
    conda:
        ENVIRONMENT
    params:
        settings=as_json(summary_settings),
        code=source_hash("summary"),
    shell:
        "python -m ivbounds._jobs.summary {params.settings:q} --log {log:q}"
        " --results {input.results:q}"
        " --summary {output.summary:q}"
