"""The command's grammar."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn, get_args

from ivbounds._errors import InputError
from ivbounds._method import DEFAULT_NODE_BUDGET
from ivbounds._options import Binning, Copula, Grid, Match, Shape, Solver


class _Once(argparse.Action):
    """Stores a value. If the flag comes again with another, the last counts, with a warning."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        assert isinstance(parser, _Parser)
        if (before := parser.given.get(self.dest, values)) != values:
            parser.repeats.append(
                f"{option_string} is given twice, as {before!r} and as {values!r}; the last counts."
            )
        parser.given[self.dest] = values
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, repeats: list[str], **settings: Any) -> None:
        # No abbreviations: a later option must not change what a script means.
        super().__init__(allow_abbrev=False, **settings)
        # argparse would take -1e-6 and -inf for options.
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf$)")
        self.repeats = repeats
        self.given: dict[str, object] = {}
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parse(arguments: Sequence[str] | None, repeats: list[str]) -> dict[str, Any]:
    """`repeats` gains a warning for each flag that takes one value and is given two."""
    given = vars(parser(repeats).parse_args(arguments))
    if given["command"] == "bound":
        runs = given.pop("cluster", [])
        if "frame" not in given:  # --cluster takes the file for a column when the file follows it
            holders = [run for run in runs if len(run) > 1]
            if not holders:
                raise InputError(
                    "the following arguments are required: FILE. See ivbounds bound --help."
                )
            holder = next((run for run in holders if Path(run[-1]).exists()), holders[-1])
            given["frame"] = holder.pop()
        given["cluster"] = [name for run in runs for name in run]
    return given


def parser(repeats: list[str] | None = None) -> argparse.ArgumentParser:
    repeats = [] if repeats is None else repeats
    root = _Parser(repeats, prog="ivbounds", description="Proved bounds on causal effects.")
    root.add_argument("--version", action="store_true", help="print the version")
    commands = root.add_subparsers(dest="command", metavar="COMMAND")
    bound = commands.add_parser(
        "bound",
        repeats=repeats,
        help="bound E[Y | do(x)] on a table",
        description="Bound the mean outcome under each treatment level.",
        argument_default=argparse.SUPPRESS,
    )
    for add_group in (_data, _question, _tolerance, _assumptions, _solver, _reading, _output):
        add_group(bound)
    verify = commands.add_parser(
        "verify", repeats=repeats, help="recheck a saved result without a solver"
    )
    verify.add_argument("result", metavar="RESULT.json")
    verify.add_argument("--data", metavar="FILE", help="recompute the moments from this table too")
    verify.add_argument("--outcome-file", metavar="FILE", help="and this one, if there were two")
    example = commands.add_parser("example", repeats=repeats, help="print a shipped table as CSV")
    example.add_argument("name", choices=["expenditure", "colonial"])
    return root


def _data(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("data").add_argument
    file = add(
        "frame", metavar="FILE", help="CSV, TSV, text, Excel, Stata, SPSS, Parquet or R data"
    )
    file.required = False  # `parse` sees to it
    add("--instrument", nargs="+", action="extend", metavar="Z", required=True)
    add("--treatment", metavar="X", required=True)
    add("--outcome", metavar="Y", required=True)
    add("--covariates", nargs="+", action="extend", metavar="W", help="numeric or categorical")
    add("--absorb", nargs="+", action="extend", metavar="COLUMN", help="fixed effects")
    add("--by", metavar="COLUMN", help="bound each group by itself")
    add("--weights", metavar="COLUMN", help="sampling weights")
    add("--cluster", nargs="+", action="append", metavar="COLUMN", help="one column, or two")
    add("--outcome-file", metavar="FILE", help="a separate sample of instrument and outcome")


def _question(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("question").add_argument
    add("--at", nargs="+", action="extend", type=float, metavar="X", help="treatment values")
    add("--grid", choices=get_args(Grid), help="without --at: the central 95 %% (default), or all")
    add("--points", type=int, metavar="N", help="size of that grid (default 15)")
    add("--versus", type=float, metavar="X0", help="bound the effect of x against X0")


def _tolerance(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("tolerance").add_argument
    add("--confidence", type=float, metavar="LEVEL", help="set it from the data (default 0.95)")
    add("--abs-tol", type=float, metavar="A", help="or fix it, in standardised units")
    add("--rel-tol", type=float, metavar="R", help="or as a share of each moment")
    add("--bins", type=int, metavar="M", help="of the instrument (default: from the data)")
    add("--binning", choices=get_args(Binning), help="default: equal; nearest if fixed")


def _assumptions(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("assumptions").add_argument
    add("--basis", help="linear, quadratic (default), cubic, poly:DEGREE, spline:K, mlp:K or gp:K")
    add("--shape", nargs="+", action="extend", choices=get_args(Shape), help="of the mean curve")
    add("--outcome-range", nargs=2, type=float, metavar=("LO", "HI"), help="of the mean curve")
    add("--max-slope", type=float, metavar="S", help="of the mean curve")
    add("--confounding-degree", type=int, metavar="D", help="default 1; higher assumes less")
    add("--copula", choices=get_args(Copula), help="default gaussian; mixture assumes less")
    add("--match", choices=get_args(Match), help="p(y | z) (default), or p(y | x, z) too")
    add("--leak", type=float, metavar="DELTA", help="largest direct effect of the instrument")


def _solver(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("solver").add_argument
    add("--solver", choices=get_args(Solver), help="default exact")
    add("--seed", type=int, metavar="N", help="for learned bases and the descent (default 0)")
    add(
        "--node-budget", type=int, metavar="N", help=f"for each end (default {DEFAULT_NODE_BUDGET})"
    )


def _reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading the file").add_argument
    add(
        "--categorical",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="covariates or instruments that are codes",
    )
    add("--missing", nargs="+", action="extend", metavar="TEXT", help="such as -99")
    add("--decimal", metavar="MARK", help=". or ,")
    add("--encoding", metavar="NAME")
    add("--sheet", metavar="NAME", help="of a workbook, or a data frame in an R file")


def _output(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("output").add_argument
    add("--format", choices=["table", "csv", "json"], default="table", help="of standard output")
    add("--plot", metavar="FILE", default=None, help="PNG, PDF or SVG")
    add("--report", metavar="FILE.html", default=None, help="one self-contained page")
    add("--save", metavar="FILE.json", default=None, help="the whole result, for verify")
