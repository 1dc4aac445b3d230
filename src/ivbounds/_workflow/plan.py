"""Which files the config asks for, and where they live."""

from collections.abc import Iterable
from dataclasses import replace

from ivbounds._errors import InputError
from ivbounds._method import Descent, Method
from ivbounds._options import Solver
from ivbounds._workflow.config import Config, Dataset, Figure

FORMATS = ("png", "pdf")
_PAPER = {
    *(
        f"{kind}_{strength}{size}"
        for kind in ("linear", "nonadditive")
        for strength in ("weak", "strong")
        for size in ("", "_small")
    ),
    *("sigmoid", "expenditure", "colonial"),
}


def folder_name(basis: str) -> str:
    """mlp:7 lives in mlp-7."""
    return basis.replace(":", "-")


def basis_name(folder: str) -> str:
    return folder.replace("-", ":")


class Plan:
    def __init__(self, config: Config) -> None:
        self.config, self.root = config, config.results.rstrip("/")
        self.active = {
            name: one
            for name, one in config.datasets.items()
            if config.only is None or name in config.only
        }
        self.variants = {
            f"lagrangian_{name}": variant
            for name, variant in config.variants.items()
            if "lagrangian" in self.solvers(variant.dataset)
        }
        placed = {name for figure in config.figures.values() for name in figure.datasets}
        own = {name: Figure(datasets=(name,)) for name in self.active if name not in placed}
        if clash := own.keys() & config.figures.keys():
            raise InputError(
                f"The figure {min(clash)!r} is named for a data set that is not in it. Rename it."
            )
        self.figures = {**config.figures, **own}

    def dataset(self, name: str) -> Dataset:
        return self.config.datasets[name]

    def solvers(self, name: str) -> list[Solver]:
        """The workflow's solvers that run on a data set."""
        if name not in self.active:
            return []
        dataset = self.dataset(name)
        return [
            one
            for one in self.config.solvers
            if one in (dataset.solvers or [one]) and _takes(dataset, one)
        ]

    def method(self, solver: str) -> Method:
        if solver == "exact":
            return Method("exact", self.config.node_budget)
        descent = Descent(**self.config.descent.model_dump())
        if solver != "lagrangian":
            descent = replace(
                descent, **self.variants[solver].descent.model_dump(exclude_unset=True)
            )
        return Method("lagrangian", seed=self.config.seed, descent=descent)

    def slots(self, name: str) -> int:
        """Bound jobs for each panel. They share out a discrete treatment's own values."""
        dataset = self.dataset(name)
        return len(dataset.at) if dataset.at else dataset.points

    def runs(self) -> list[tuple[str, str, str]]:
        """Every (dataset, basis, solver)."""
        plain = [
            (name, basis, solver)
            for name, one in self.active.items()
            for basis in one.basis
            for solver in self.solvers(name)
        ]
        return [
            *plain,
            *((one.dataset, one.basis, solver) for solver, one in self.variants.items()),
        ]

    def table(self, name: str) -> str:
        dataset = self.dataset(name)
        return str(dataset.file) if dataset.is_own else f"{self.root}/data/{name}/table.csv"

    def study(self, name: str) -> str:
        return f"{self.root}/samples/{name}/sample.npz"

    def result(self, name: str, basis: str, solver: str) -> str:
        return f"{self.root}/bounds/{name}/{folder_name(basis)}/{solver}/result.json"

    def bound_files(self, name: str, folder: str, solver: str) -> list[str]:
        return [
            f"{self.root}/bounds/{name}/{folder}/{solver}/x{slot:02}.json"
            for slot in range(self.slots(name))
        ]

    def panel_files(self, name: str, basis: str, solver: str) -> dict[str, str]:
        """What one panel is drawn from."""
        dataset, baselines = self.dataset(name), f"{self.root}/baselines/{name}"
        files = {"result": self.result(name, basis, solver), "study": self.study(name)}
        if dataset.design:
            files["truth"] = f"{self.root}/data/{name}/truth.csv"
        if dataset.outcome_file is None:
            files["kiv"] = f"{baselines}/kiv.csv"
            if dataset.latent:
                files["latent"] = f"{baselines}/{folder_name(basis)}/latent.csv"
        return files

    def panels(self, figure: str, solver: str) -> list[tuple[str, str]]:
        names = [name for name in self.figures[figure].datasets if solver in self.solvers(name)]
        return [(name, basis) for name in names for basis in self.dataset(name).basis]

    def figure_targets(
        self, figure: str, solvers: Iterable[str] = ("exact", "lagrangian")
    ) -> list[str]:
        targets = []
        for solver in solvers:
            panels = self.panels(figure, solver)
            targets += self._images(f"{solver}/{figure}") if panels else []
            for name, basis in panels:
                targets.append(f"{self.root}/baselines/{name}/tsls.csv")
                if self.dataset(name).is_own:
                    targets.append(
                        self.result(name, basis, solver).replace("result.json", "report.html")
                    )
        return targets

    def solver_targets(self, solver: str) -> list[str]:
        return [path for figure in self.figures for path in self.figure_targets(figure, [solver])]

    def appendix_targets(self) -> list[str]:
        config = self.config
        needs = {
            "kiv_search": bool(self.kiv_searches()),
            "paths": config.paths and config.paths.dataset in self.active,
            "discretisation": config.discretisation
            and config.discretisation.dataset in self.active,
            "assumptions": config.assumptions
            and "exact" in self.solvers(config.assumptions.dataset),
            "variants": bool(self.variants),
            "widths": any(len(self.solvers(name)) > 1 for name in self.active),
        }
        explained = [
            panel for panel in config.explain if "exact" in self.solvers(panel.partition("/")[0])
        ]
        names = [
            *(name for name, met in needs.items() if met),
            *(f"explain/{folder_name(panel)}" for panel in explained),
        ]
        return [path for name in names for path in self._images(name)]

    def all_targets(self) -> list[str]:
        config = self.config
        has_paper = self.active.keys() >= _PAPER and config.paths and config.discretisation
        claims = [f"{self.root}/claims.csv"] if has_paper and len(self.kiv_searches()) > 1 else []
        figures = [path for figure in self.figures for path in self.figure_targets(figure)]
        return [f"{self.root}/summary.csv", *figures, *self.appendix_targets(), *claims]

    def paper_baselines(self, kind: str) -> list[str]:
        files = (
            self.panel_files(name, basis, "exact")
            for name in sorted(_PAPER)
            for basis in self.dataset(name).basis
        )
        if kind == "tsls":
            return [f"{self.root}/baselines/{name}/tsls.csv" for name in sorted(_PAPER)]
        return list(dict.fromkeys(one[kind] for one in files if kind in one))

    def kiv_searches(self) -> list[str]:
        return [name for name in self.config.kiv_search if name in self.active]

    def _images(self, name: str) -> list[str]:
        return [f"{self.root}/figures/{name}.{suffix}" for suffix in FORMATS]


def _takes(dataset: Dataset, solver: Solver) -> bool:
    try:
        dataset.check_solver(solver)
    except InputError:
        return False
    return True
