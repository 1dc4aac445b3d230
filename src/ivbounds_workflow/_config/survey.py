"""The config's map of the expenditure survey's own file."""

from ivbounds_workflow._config.section import Section, Several


class Codes(Section):
    """A column of the survey that answers a question with yes or no."""

    column: str
    """Its name in the file."""
    values: Several[str]
    """The codes or labels that mean yes."""


class Survey(Section):
    """Where a household-level file keeps what the paper's restrictions need."""

    married: Codes
    """The head is married."""
    together: Codes | None = None
    """The couple lives together, if the marital codes do not say so."""
    unemployed: Codes
    """The head is unemployed."""
    age: str
    """Of the head."""
    children: str
    """Their number."""
    earnings: str
    """The head's gross earnings."""
    expenditure: str
    """Total expenditure."""
    food: str
    """Expenditure on food, in the same money."""
