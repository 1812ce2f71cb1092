"""What reading tells the user: the record of what was understood and done, or else a question."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from grip_core.errors import InputError


@dataclass
class Log:
    notes: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)  # clauses that could follow "we"
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, str] = field(default_factory=dict)  # feature -> why
    left_out: dict[str, str] = field(default_factory=dict)  # sample -> why
    for_methods: dict[str, str] = field(default_factory=dict)  # a step -> its words in a paper, where those differ

    def step(self, clause: str, examples: str) -> None:
        """A step with some of the IDs that it touched, which a paper leaves out."""
        self.steps.append(f"{clause}: {examples}")
        self.for_methods[self.steps[-1]] = clause

    def extend(self, other: "Log") -> None:
        self.notes += other.notes
        self.steps += other.steps
        self.warnings += other.warnings
        self.dropped |= other.dropped
        self.left_out |= other.left_out
        self.for_methods |= other.for_methods


class SurvivalPair(NamedTuple):
    """A follow-up time and the status that says whether it ended in the event.

    Parameters
    ----------
    time, event : str
        The values to give `ReadOptions.outcome` and `ReadOptions.event`.

    Examples
    --------
    >>> SurvivalPair("OS_MONTHS", "OS_STATUS").event
    'OS_STATUS'
    """

    time: str
    event: str


class ChoiceNeeded(InputError):
    """The files can be read in more than one way.

    Parameters
    ----------
    message : str
        What is unclear.
    option : str
        The field of `ReadOptions` that settles it.
    choices : iterable of str
        The values that it can take; `compare` takes two of them, and `event_value` one or more.
    survival_pairs : iterable of SurvivalPair
        Where the question is the outcome, the times that have a status beside them.

    Examples
    --------
    >>> ChoiceNeeded("Choose the outcome.", "outcome", ["age", "stage"]).choices
    ('age', 'stage')
    """

    def __init__(
        self, message: str, option: str = "", choices: Iterable[str] = (), survival_pairs: Iterable[SurvivalPair] = ()
    ) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)
        self.survival_pairs = tuple(survival_pairs)
