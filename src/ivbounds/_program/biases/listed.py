"""The list of worst-case biases, and their sum."""

from collections.abc import Sequence

from ivbounds._errors import InputError
from ivbounds._options.question import Options
from ivbounds._program.biases.bias import Bias
from ivbounds._program.biases.curvature import CURVATURE_LIMIT
from ivbounds._program.biases.heterogeneity import HETEROGENEITY
from ivbounds._program.biases.leak import LEAK
from ivbounds._program.biases.sorting import SORTING_LIMIT
from ivbounds._regression.bias_measure import BiasSources
from ivbounds._regression.quantities import Quantities
from ivbounds._sample.outcome_scale import OutcomeScale
from ivbounds._types import Floats

# By name, in the order of their columns and sentences.
BIASES: dict[str, Bias] = {
    bias.name: bias for bias in (LEAK, HETEROGENEITY, CURVATURE_LIMIT, SORTING_LIMIT)
}


def bias_sources(options: Options, revision: int) -> BiasSources:
    """Those that a regression with these options measures, in this revision of the method."""
    return {
        name: bias.measure
        for name, bias in BIASES.items()
        if bias.is_measured(options) and revision >= bias.first_revision
    }


def applicable_biases(options: Options, quantities: Sequence[Quantities]) -> list[Bias]:
    """Those that a result with these options and target quantities can allow for."""
    return [bias for bias in BIASES.values() if bias.applies(options, quantities)]


def assumed_biases(options: Options) -> list[Bias]:
    """Those to which the user has given a size above zero."""
    return [bias for bias in BIASES.values() if bias.size(options)]


def check_biases(options: Options, quantities: Sequence[Quantities]) -> None:
    """Refuse a bias that the summary would state, and that the bounds would not allow for."""
    for bias in assumed_biases(options):
        if not bias.applies(options, quantities):
            raise InputError(
                f"These bounds cannot allow for {bias.name}. Drop it, or change match or copula."
            )


def total_bias(quantities: Quantities, options: Options, outcome: OutcomeScale) -> Floats | float:
    """The most that all the assumed departures together can move each estimate, (A,)."""
    assumed = assumed_biases(options)
    return sum(bias.worst_case(bias.size(options), quantities, outcome) for bias in assumed)
