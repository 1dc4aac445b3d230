import json
import os
import sys

from snakemake.exceptions import WorkflowError

from ivbounds import InputError
from ivbounds._options import BasisSpec, Tolerance
from ivbounds._records import encode
from ivbounds._workflow.config import parse_config
from ivbounds._workflow.plan import FORMATS, Plan, basis_name
from ivbounds._workflow.sources import source_hash

try:
    plan = Plan(parse_config(config))
except InputError as error:
    raise WorkflowError(str(error)) from None

settings = plan.config
RESULTS = plan.root
ENVIRONMENT = "../../envs/ivbounds.yaml"
SHIPPED = f"{workflow.basedir}/src/ivbounds/_datasets/shipped"
# Jobs use Snakemake's own Python even if its environment is not activated. Conda overrides this.
os.environ.update(PATH=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]))


def one_of(names):
    return "|".join(names) or "(?!)"


def datasets_with(**keys):
    return one_of(
        name
        for name, dataset in settings.datasets.items()
        if all(
            bool(getattr(dataset, key)) if value is True else getattr(dataset, key) == value
            for key, value in keys.items()
        )
    )


pathvars:
    results=RESULTS,
    logs=f"{RESULTS}/logs",


wildcard_constraints:
    dataset=one_of(settings.datasets),
    basis=r"linear|quadratic|cubic|(?:poly|spline|mlp|gp)-\d+",
    solver=one_of(["exact", "lagrangian", *plan.variants]),
    figure=one_of(plan.figures),
    slot=r"\d+",
    step=r"\d+",
    rows=r"\d+",


def as_json(choose):
    """A job's settings as one parameter, so that a change in any of them reruns the job."""
    return lambda wildcards: json.dumps(encode(choose(wildcards)))


def images(name, category, caption, **labels):
    """A figure as PNG, which goes into the report, and as PDF."""
    png, pdf = (f"{RESULTS}/figures/{name}.{suffix}" for suffix in FORMATS)
    source, labels = f"../report/{caption}.rst", labels or {"figure": name}
    return [report(png, caption=source, category=category, labels=labels), pdf]


def figure_target_names():
    if clash := set(plan.figures) & {one.name for one in workflow.rules}:
        raise WorkflowError(
            f"{min(clash)!r} names a step of the workflow. Rename that data set or figure."
        )
    return list(plan.figures)


def dataset_of(wildcards):
    return plan.dataset(wildcards.dataset)


def spec_of(wildcards):
    return BasisSpec.parse(basis_name(wildcards.basis))


def original_or_shipped(wildcards):
    dataset = dataset_of(wildcards)
    return dataset.file or f"{SHIPPED}/{dataset.source}.csv"


def simulation_settings(wildcards):
    dataset = dataset_of(wildcards)
    return {"design": dataset.design, "rows": dataset.rows, "seed": settings.seed}


def survey_settings(wildcards):
    dataset = dataset_of(wildcards)
    return {
        "survey": dataset.survey and dataset.survey.model_dump(),
        "file_format": dataset.file_format(),
    }


def sample_settings(wildcards):
    dataset = dataset_of(wildcards)
    # Where a rule has rewritten the table, the original's format no longer applies.
    file_format = dataset.file_format() if dataset.is_own else {"categorical": dataset.categorical}
    return {"columns": dataset.columns(), "file_format": file_format}


def learned_basis_settings(wildcards):
    return {"spec": spec_of(wildcards), "seed": settings.seed}


def program_settings(wildcards):
    dataset = dataset_of(wildcards)
    return {"options": dataset.options(basis_name(wildcards.basis)), "ladder": dataset.ladder()}


def bound_settings(wildcards):
    method = plan.method(wildcards.get("solver", "exact"))
    return {"method": method, "slot": int(wildcards.slot), "slots": plan.slots(wildcards.dataset)}


def descent_start(wildcards):
    if plan.method(wildcards.solver).descent.start == "random":
        return []
    return plan.bound_files(wildcards.dataset, wildcards.basis, "exact")[int(wildcards.slot)]


def summary_settings(wildcards):
    return {
        "runs": [
            {"dataset": name, "solver": solver, "design": plan.dataset(name).design}
            for name, _, solver in plan.runs()
        ]
    }


def figure_panels(wildcards):
    """Each panel's title and files: of a named figure, or else of the descent's variants."""
    if "figure" in wildcards.keys():
        runs = [
            (*panel, wildcards.solver) for panel in plan.panels(wildcards.figure, wildcards.solver)
        ]
    else:
        runs = [run for run in plan.runs() if run[2] in plan.variants]
    return [
        {"title": panel_title(name, solver), **plan.panel_files(name, basis, solver)}
        for name, basis, solver in runs
    ]


def panel_title(name, solver):
    title = plan.dataset(name).title or name
    return f"{solver.removeprefix('lagrangian_')}\n{title}" if solver in plan.variants else title


def figure_inputs(wildcards):
    return sorted(
        {
            path
            for panel in figure_panels(wildcards)
            for key, path in panel.items()
            if key != "title"
        }
    )


def figure_settings(wildcards):
    columns = plan.figures[wildcards.figure].columns if "figure" in wildcards.keys() else 3
    return {"panels": figure_panels(wildcards), "columns": columns}


def descent_if_run(wildcards):
    if "lagrangian" not in plan.solvers(wildcards.dataset):
        return []
    return plan.result(wildcards.dataset, wildcards.basis, "lagrangian")


def step_settings(wildcards):
    return {
        "options": settings.assumptions.options(int(wildcards.step)),
        "tolerance": Tolerance.chosen(None, None, settings.assumptions.confidence),
        "method": plan.method("exact"),
    }


def coverage_settings(wildcards):
    study = settings.coverage
    case = study.cases[wildcards.case]
    return {
        "design": case.design,
        "rows": int(wildcards.rows),
        "options": case.options(case.basis),
        "confidence": study.confidence,
        "replications": study.replications,
        "seed": settings.seed,
    }
