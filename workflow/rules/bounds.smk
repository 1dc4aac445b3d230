rule programs:
    """A panel's constraints and objectives, for each tolerance."""
    input:
        prepared=rules.sample.output.prepared,
        basis=rules.fit_basis.output.basis,
    output:
        programs="<results>/programs/{dataset}/{basis}/programs.npz",
    log:
        "<logs>/programs/{dataset}/{basis}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("programs", options=options_of, ladder=of_dataset("ladder")),
    shell:
        RUN


rule fits:
    """Whether any model fits, and if none does, the smallest tolerance that would."""
    input:
        programs=rules.programs.output.programs,
    output:
        fits="<results>/programs/{dataset}/{basis}/fits.json",
    log:
        "<logs>/fits/{dataset}/{basis}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("fits"),
    shell:
        RUN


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
    resources:
        mem_mb=memory(600, per_input=0),
        runtime=minutes(1),
    params:
        **job("exact_bound", method=plan.method("exact"), slot=slot_of, slots=slots_of),
    shell:
        RUN


rule descent_bound:
    """The same by the paper's descent, or by a variant of it."""
    input:
        prepared=rules.sample.output.prepared,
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
    resources:
        mem_mb=memory(900, per_input=0),
        runtime=minutes(2),
    params:
        **job(
            "descent_bound",
            method=lambda wildcards: plan.method(wildcards.solver),
            slot=slot_of,
            slots=slots_of,
        ),
    shell:
        RUN


rule collect:
    """A panel's bounds as one result that `ivbounds verify` can recheck."""
    input:
        prepared=rules.sample.output.prepared,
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
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("collect"),
    shell:
        RUN


rule summary:
    """Every bound in one table."""
    input:
        results=[plan.result(*run) for run in plan.runs()],
    output:
        summary=table("summary", "Tables"),
    log:
        "<logs>/summary.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(600),
        runtime=minutes(5),
    params:
        **job("summary", designs={name: one.true_design for name, one in plan.active.items()}),
    shell:
        RUN
