"""How the optimum is looked for."""

from dataclasses import dataclass
from typing import Literal

from ivbounds._errors import InputError
from ivbounds._options import Solver, check_choice, check_integer, check_number

Constraints = Literal["moments", "closed_form", "quantiles"]
Start = Literal["random", "witness"]

DEFAULT_NODE_BUDGET = 200
MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class Descent:
    """The lagrangian solver's settings. The paper's, and `pool`; see docs/config.md."""

    rounds: int = 150
    steps: int = 30
    learning_rate: float = 0.001
    momentum: float = 0.9
    temperature: float = 0.1
    growth: float = 1.08
    max_temperature: float = 10.0
    pool: int = 64
    constraints: Constraints = "moments"
    order: int = 2
    quantiles: int = 3
    components: int = 1
    start: Start = "random"

    def __post_init__(self) -> None:
        for name, least, most in (
            ("rounds", 1, 10_000),
            ("steps", 1, 10_000),
            ("pool", 0, 10_000),
            ("order", 2, 6),
            ("quantiles", 1, 20),
            ("components", 1, 10),
        ):
            check_integer(name, getattr(self, name), least, most)
        for name in ("learning_rate", "temperature", "max_temperature"):
            check_number(name, getattr(self, name), least=1e-12)
        check_number("momentum", self.momentum, 0, 1)
        check_number("growth", self.growth, least=1)
        check_choice("constraints", self.constraints, Constraints)
        check_choice("start", self.start, Start)
        if self.order > 2 and self.constraints != "moments":
            raise InputError("An order above 2 needs constraints: moments.")


@dataclass(frozen=True)
class Method:
    solver: Solver = "exact"
    node_budget: int = DEFAULT_NODE_BUDGET  # exact: semidefinite programs for each end
    seed: int = 0
    descent: Descent | None = None

    def __post_init__(self) -> None:
        check_choice("solver", self.solver, Solver)
        check_integer("node_budget", self.node_budget, 1, 100_000)
        check_integer("seed", self.seed, 0, MAX_SEED)
