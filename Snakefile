import os

from snakemake.utils import min_version

min_version("9.27")


# The working directory's config. A module, or a --directory that has none, gets the one here.
OWN_CONFIG = workflow.modifier.is_main_snakefile() and os.path.exists("config/config.yaml")


configfile: "config/config.yaml" if OWN_CONFIG else workflow.source_path("config/config.yaml")


include: "workflow/rules/job.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/bases.smk"
include: "workflow/rules/bounds.smk"
include: "workflow/rules/baselines.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/studies.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        plan.all_targets(),


rule exact:
    input:
        plan.solver_targets("exact"),


rule lagrangian:
    input:
        plan.solver_targets("lagrangian"),


rule appendix:
    input:
        plan.appendix_targets(),


rule claims:
    input:
        rules.check_claims.output,


rule coverage:
    input:
        rules.coverage_table.output,


for figure in figure_target_names():

    rule:
        name:
            figure
        input:
            plan.figure_targets(figure),
