from contextlib import contextmanager

from snakemake.exceptions import WorkflowError

from ivbounds import InputError, example_path
from ivbounds._options.basis import BasisSpec
from ivbounds._options.file_format import FileFormat
from ivbounds._options.method import Method
from ivbounds._options.tolerance import Tolerance
from ivbounds_workflow._config.config import parse_config
from ivbounds_workflow._plan import FORMATS, Plan, basis_name, plain_folder


@contextmanager
def checking_config():
    try:
        yield
    except InputError as error:
        raise WorkflowError(str(error)) from None


with checking_config():
    settings = parse_config({key: one for key, one in config.items() if key != "pathvars"})


pathvars:
    results=plain_folder(settings.results),
    logs="<results>/logs",


with checking_config():
    # Snakemake's own pathvars, in the config or in a module statement, override the two above.
    plan = Plan(settings, workflow.pathvars.apply("<results>"))

RESULTS = plan.root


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


wildcard_constraints:
    dataset=one_of(settings.datasets),
    basis=r"smooth|linear|quadratic|cubic|[\w.]+-\w+",
    solver=one_of(["exact", "lagrangian", *plan.variants]),
    figure=one_of(plan.figures),
    baseline=one_of(settings.baselines),
    vary=r"[a-z-]+",
    slot=r"\d+",
    step=r"\d+",
    rows=r"\d+",


def images(name, category, caption, **labels):
    """A figure as PNG, which goes into the report, and as PDF."""
    png, pdf = (f"{RESULTS}/figures/{name}.{suffix}" for suffix in FORMATS)
    source, labels = f"../report/{caption}.rst", labels or {"figure": name}
    return [report(png, caption=source, category=category, labels=labels), pdf]


def table(name, category):
    """A CSV file that goes into the report."""
    source, labels = f"../report/{name}.rst", {"result": f"{name}.csv"}
    return report(f"{RESULTS}/{name}.csv", caption=source, category=category, labels=labels)


def figure_target_names():
    if clash := set(filter(rules.has, plan.figures)):
        raise WorkflowError(
            f"{min(clash)!r} names a step of the workflow. Rename that data set or figure."
        )
    return list(plan.figures)


def dataset_of(wildcards):
    return plan.dataset(wildcards.dataset)


def of_dataset(key):
    """A key of the job's data set, or what its method of that name gives."""

    def look_up(wildcards):
        found = getattr(dataset_of(wildcards), key)
        return found() if callable(found) else found

    return look_up


def keys_of(experiment):
    return experiment.model_dump(exclude={"dataset"}) if experiment else {}


def basis_of(wildcards):
    return basis_name(wildcards.basis)


def options_of(wildcards):
    return dataset_of(wildcards).options(basis_of(wildcards))


def case_of(wildcards):
    return settings.coverage.cases[wildcards.case]


def sweep_setting(place):
    """One of the job's sensitivity analysis's choices, options and tolerance."""
    return lambda wildcards: dataset_of(wildcards).sweeps()[wildcards.vary][place]


def slot_of(wildcards):
    return int(wildcards.slot)


def slots_of(wildcards):
    return plan.slots(wildcards.dataset)


def survey_of(wildcards):
    survey = dataset_of(wildcards).survey
    return survey and survey.model_dump()


def original_or_shipped(wildcards):
    dataset = dataset_of(wildcards)
    return {"source": dataset.file or str(example_path(dataset.source))}


def source_of(wildcards):
    return as_input(original_or_shipped(wildcards)["source"])


def own_files(wildcards):
    dataset = dataset_of(wildcards)
    return {"table": dataset.file if dataset.is_own else None, "outcomes": dataset.second_file}


def original_format(wildcards):
    return dataset_of(wildcards).record(FileFormat)


def table_format(wildcards):
    """Where a rule has rewritten the table, the original's format no longer applies."""
    dataset = dataset_of(wildcards)
    return original_format(wildcards) if dataset.is_own else {"categorical": dataset.categorical}


def basis_options(wildcards):
    """The options that a basis depends on. A table has to reach the points that are asked for."""
    options = options_of(wildcards)
    tabulated = BasisSpec.parse(options.basis).tabulated
    reach = ("at", "grid", "points", "versus", "slope", "curve_limit") if tabulated else ()
    return {name: getattr(options, name) for name in ("basis", *reach)}


def basis_seed(wildcards):
    return settings.seed if BasisSpec.parse(basis_of(wildcards)).learned else 0


def descent_start(wildcards):
    if plan.method(wildcards.solver).descent.start == "random":
        return []
    return plan.bound_files(wildcards.dataset, wildcards.basis, "exact")[slot_of(wildcards)]


def descent_if_run(wildcards):
    if "lagrangian" not in plan.solvers(wildcards.dataset):
        return []
    return plan.result(wildcards.dataset, wildcards.basis, "lagrangian")


def panels_of(wildcards):
    return plan.drawn(wildcards.get("figure"), wildcards.get("solver"))


def located_panels(wildcards):
    return [
        panel | {"files": {key: located(path) for key, path in panel["files"].items()}}
        for panel in panels_of(wildcards)
    ]


def panel_inputs(wildcards):
    return sorted({path for panel in panels_of(wildcards) for path in panel["files"].values()})
