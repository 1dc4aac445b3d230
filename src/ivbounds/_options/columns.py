"""Which column plays which role."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass
from typing import Any

from ivbounds._errors import InputError
from ivbounds._options.declaration import option


@dataclass(frozen=True)
class Columns:
    """The roles, by the columns' names. Case and stray spaces in a name do not matter."""

    instrument: tuple[str, ...] = option(
        MISSING, "One column or several, numeric or categorical.", "Z"
    )
    treatment: str = option(MISSING, "The treatment's column.", "X")
    outcome: str = option(MISSING, "The outcome's column.", "Y")
    covariates: tuple[str, ...] = option(
        (),
        "Numeric or categorical controls. Collinear ones are named and dropped.",
        "W",
        exact_only=True,
    )
    by: str | None = option(
        None, "Bound each group by itself. The confidence level holds for each.", "COLUMN"
    )
    weights: str | None = option(None, "Sampling weights. Rows of weight 0 are dropped.", "COLUMN")
    cluster: str | None = option(
        None,
        "Labels of dependent rows, of any type. Two columns cluster two ways.",
        "COLUMN",
        given_as=tuple[str, ...],
    )
    crossed_cluster: str | None = None  # the second way, of two
    absorb: tuple[str, ...] = option(
        (), "Fixed effects, with any number of levels.", "COLUMN", exact_only=True
    )

    @classmethod
    def chosen(cls, cluster: Sequence[str] | None = None, **roles: Any) -> "Columns":
        """With `cluster` as users give it: no column, one or two."""
        ways: list[str | None] = [*dict.fromkeys(cluster or ())]
        if len(ways) > 2:
            raise InputError(
                f"cluster takes one column or two, not {len(ways)}: {', '.join(map(repr, ways))}."
            )
        first, second, *_ = *ways, None, None
        return cls(**roles, cluster=first, crossed_cluster=second)

    @property
    def clusters(self) -> tuple[str, ...]:
        return tuple(name for name in (self.cluster, self.crossed_cluster) if name is not None)

    def __post_init__(self) -> None:
        if not self.instrument:
            raise InputError("Name at least one column as the instrument.")
        seen: dict[str, str] = {}
        for role, name in self.roles():
            if name in seen:
                raise InputError(
                    f"Column {name!r} is named twice, as {seen[name]} and as {role}. "
                    "Give each role its own column."
                )
            seen[name] = role

    def roles(self) -> list[tuple[str, str]]:
        """(role, column) pairs. The cluster is left out: it may repeat any of them."""
        single = {
            "treatment": self.treatment,
            "outcome": self.outcome,
            "by": self.by,
            "weights": self.weights,
        }
        return [
            *(("instrument", name) for name in self.instrument),
            *((role, name) for role, name in single.items() if name is not None),
            *(("covariate", name) for name in self.covariates),
            *(("absorbed effect", name) for name in self.absorb),
        ]


@dataclass(frozen=True)
class SecondFile:
    """Where the outcome is, if it is not beside the treatment."""

    outcome_file: str | None = option(
        None, "An independent sample with the instrument and the outcome.", "FILE"
    )
