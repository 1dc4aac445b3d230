"""Which files the config asks for, and where they live."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ivbounds._errors import InputError
from ivbounds._options.declaration import pick
from ivbounds._options.method import Descent, Method, Solver
from ivbounds._options.question import Options
from ivbounds_workflow._config.config import Config
from ivbounds_workflow._config.dataset import Dataset
from ivbounds_workflow._config.experiments import PanelGrid
from ivbounds_workflow._paper import PAPER

FORMATS = ("png", "pdf")


def folder_name(basis: str) -> str:
    """mlp:7 lives in mlp-7."""
    return basis.replace(":", "-")


def basis_name(folder: str) -> str:
    """The inverse of `folder_name`."""
    return folder.replace("-", ":")


def plain_folder(folder: str) -> str:
    """Snakemake matches paths as text, so none may have a ./ or a doubled slash."""
    return (Path(folder) if Path(folder).name else Path(folder).absolute()).as_posix()


class Plan:
    """The data sets, solvers and figures that a config leaves active, and their files."""

    def __init__(self, config: Config, root: str | None = None) -> None:
        """`root` is the folder of the results, if something overrides the config's."""
        self.config, self.root = config, plain_folder(root or config.results)
        self.active = {
            name: one
            for name, one in config.datasets.items()
            if config.only is None or name in config.only
        }
        self._solvers = {
            name: [solver for solver in config.solvers if _takes(one, solver)]
            for name, one in self.active.items()
        }
        self.variants = {
            f"lagrangian_{name}": variant
            for name, variant in config.variants.items()
            if "lagrangian" in self.solvers(variant.dataset)
        }
        placed = {name for figure in config.figures.values() for name in figure.datasets}
        own = {name: PanelGrid(datasets=(name,)) for name in self.active if name not in placed}
        if clash := own.keys() & config.figures.keys():
            raise InputError(
                f"The figure {min(clash)!r} is named for a data set that is not in it. Rename it."
            )
        self.figures = {**config.figures, **own}

    def dataset(self, name: str) -> Dataset:
        return self.config.datasets[name]

    def solvers(self, name: str) -> list[Solver]:
        """The workflow's solvers that run on a data set."""
        return self._solvers.get(name, [])

    def method(self, solver: str) -> Method:
        """Each gets only its own settings, so that the other's do not rerun it."""
        given = self.config.record(Method)
        if solver == "exact":
            return Method("exact", given.node_budget)
        descent = self.config.descent.record(Descent)
        if solver != "lagrangian":
            descent = replace(
                descent, **self.variants[solver].descent.model_dump(exclude_unset=True)
            )
        return Method("lagrangian", seed=given.seed, descent=descent)

    def slots(self, name: str) -> int:
        """Bound jobs for each panel. They share out a discrete treatment's own values."""
        question = pick(Options, dict(self.dataset(name)))
        return len(question["at"] or ()) or question["points"]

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

    def prepared(self, name: str) -> str:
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
        files = {"result": self.result(name, basis, solver), "prepared": self.prepared(name)}
        if dataset.true_design:
            files["truth"] = f"{self.root}/data/{name}/truth.csv"
        if dataset.second_file is None:
            files["kiv"] = f"{baselines}/kiv.csv"
            files |= {
                f"curve_{one}": f"{baselines}/curve_{one}.csv" for one in self.config.baselines
            }
            if dataset.latent:
                files["latent"] = f"{baselines}/{folder_name(basis)}/latent.csv"
        return files

    def panels(self, figure: str, solver: str) -> list[tuple[str, str]]:
        names = [name for name in self.figures[figure].datasets if solver in self.solvers(name)]
        return [(name, basis) for name in names for basis in self.dataset(name).basis]

    def drawn(self, figure: str | None, solver: str | None) -> list[dict[str, Any]]:
        """Each panel's texts and files: of a named figure, or else of the descent's variants."""
        if figure and solver:
            runs = [(*panel, solver) for panel in self.panels(figure, solver)]
        else:
            runs = [run for run in self.runs() if run[2] in self.variants]
        return [
            {
                "title": self._title(run[0], run[2]),
                "words": self.dataset(run[0]).axis_words(),
                "files": self.panel_files(*run),
            }
            for run in runs
        ]

    def figure_targets(
        self, figure: str, solvers: Sequence[str] = ("exact", "lagrangian")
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
        for name in dict(self.panels(figure, "exact")) if "exact" in solvers else []:
            targets += self._images(f"compare/{name}") if self.dataset(name).is_compared else []
            for vary in self.dataset(name).sweeps():
                targets += self._images(f"sensitivity/{name}/{vary}")
        return targets

    def solver_targets(self, solver: str) -> list[str]:
        return [path for figure in self.figures for path in self.figure_targets(figure, [solver])]

    def appendix_targets(self) -> list[str]:
        config = self.config
        needs = {
            "kiv_search": bool(self.kiv_searches()),
            "paths": bool(self.study("paths")),
            "discretisation": bool(self.study("discretisation")),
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
        # A config of the user's own may have a data set with one of the paper's names.
        of_the_paper = self.config.datasets.keys() >= set(PAPER) and self._paper_panels()
        claims = [f"{self.root}/claims.csv"] if of_the_paper else []
        figures = [path for figure in self.figures for path in self.figure_targets(figure)]
        return [f"{self.root}/summary.csv", *figures, *self.appendix_targets(), *claims]

    def paper_baselines(self, kind: str) -> list[str]:
        """The files of tsls, kiv or latent, for those of the paper's data sets that are run."""
        found = []
        for name, basis in self._paper_panels():
            tsls = {"tsls": f"{self.root}/baselines/{name}/tsls.csv"}
            found.append((self.panel_files(name, basis, "exact") | tsls).get(kind))
        return list(dict.fromkeys(filter(None, found)))

    def study(self, name: str) -> list[str]:
        """The table of paths or discretisation, if that is run."""
        study = getattr(self.config, name)
        return [f"{self.root}/studies/{name}.csv"] if study and study.dataset in self.active else []

    def _paper_panels(self) -> list[tuple[str, str]]:
        return [(name, basis) for name, basis, _ in self.runs() if name in PAPER]

    def kiv_searches(self) -> list[str]:
        return [name for name in self.config.kiv_search if name in self.active]

    def _title(self, name: str, solver: str) -> str:
        title = self.dataset(name).title or name
        return (
            f"{solver.removeprefix('lagrangian_').replace('_', ' ')}\n{title}"
            if solver in self.variants
            else title
        )

    def _images(self, name: str) -> list[str]:
        return [f"{self.root}/figures/{name}.{suffix}" for suffix in FORMATS]


def _takes(dataset: Dataset, solver: Solver) -> bool:
    try:
        dataset.check_solver(solver)
    except InputError:
        return False
    return solver in (dataset.solvers or [solver])
