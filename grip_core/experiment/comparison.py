"""One question about a designed experiment, and its words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from grip_core.errors import InputError
from grip_core.experiment.levels import as_level, at_level, is_switched_on, level_name
from grip_core.options import real_number
from grip_core.wording import joined, listing, quoted

Cell = tuple[str, ...]  # a level of each of the design's variables, in their order
ASKED = "comparison"  # the key of a Series' `attrs` under which an outcome says which comparison it stands for


@dataclass(frozen=True)
class Comparison:
    """A question that `grip_compare` answers: `case` less `control`, two levels of a design's `variable`.

    Parameters
    ----------
    within : mapping, optional
        Levels of the design's other variables. The difference is averaged over any variable that isn't named.
    versus : mapping, optional
        Makes it an interaction: the difference `within`, less the same difference with these levels instead.
    weights : mapping, optional
        See `weighted`. For a trend, see `trend`.
    name : str, optional
        What to call it, in place of the `label` that is made for it.

    Examples
    --------
    >>> Comparison("treatment", "IR", "mock", within={"genotype": "wt"}, versus={"genotype": "null"}).question
    'Does the response to IR differ between wt and null?'
    """

    variable: str | None = None
    case: Any = None
    control: Any = None
    within: Mapping[str, Any] = field(default_factory=dict)
    versus: Mapping[str, Any] = field(default_factory=dict)
    weights: Mapping[Any, float] = field(default_factory=dict)
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        for part in ("within", "versus", "weights"):
            if not isinstance(getattr(self, part) or {}, Mapping):
                raise InputError(f"A comparison's {part} must be a dictionary, not {getattr(self, part)!r}.")
        plain = {
            "case": None if self.case is None else as_level(self.case),
            "control": None if self.control is None else as_level(self.control),
            "within": {variable: as_level(level) for variable, level in (self.within or {}).items()},
            "versus": {variable: as_level(level) for variable, level in (self.versus or {}).items()},
            "weights": {
                tuple(map(as_level, cell if isinstance(cell, tuple) else (cell,))): real_number("A weight", weight)
                for cell, weight in (self.weights or {}).items()
            },
        }
        for part, value in plain.items():
            object.__setattr__(self, part, value)
        self._check()

    def _check(self) -> None:
        if self.weights:
            sizes = sum(map(abs, self.weights.values()))
            if self.variable is not None or self.case or self.control or self.within or self.versus:
                raise InputError("A comparison has either its own weights, or a variable and its levels, not both.")
            if sizes == 0 or abs(sum(self.weights.values())) > 1e-6 * sizes:
                raise InputError("A comparison's weights must add up to 0, with some above it and some below.")
        elif self.variable is None or (self.case is None) != (self.control is None):
            raise InputError("A comparison needs a variable, with both its case and its control.")
        elif self.case is not None and self.case == self.control:
            raise InputError(f"The case and the control of {quoted(self.variable)} are both {quoted(self.case)}.")
        elif self.variable in {**self.within, **self.versus}:
            raise InputError(f"{quoted(self.variable)} is what is compared, so it can't be held at one level too.")
        elif lacking := [variable for variable in self.versus if variable not in self.within]:
            raise InputError(f"An interaction needs a level of {listing(lacking)} in 'within' as well as in 'versus'.")
        elif self.versus and {**self.within, **self.versus} == self.within:
            raise InputError(f"An interaction needs two different levels of {listing(self.versus)}.")

    @classmethod
    def trend(
        cls, variable: str, within: Mapping[str, Any] | None = None, versus: Mapping[str, Any] | None = None
    ) -> "Comparison":
        """The slope of a straight line through the levels, which are doses or times such as 10 or "6h"."""
        return cls(variable, within=within or {}, versus=versus or {})

    @classmethod
    def weighted(cls, weights: Mapping[Any, float], name: str = "") -> "Comparison":
        """Weights on the cells' means, which add up to 0. A cell is a level, or a tuple of one for each variable."""
        return cls(weights=weights, name=name)

    def __hash__(self) -> int:
        parts = (frozenset(part.items()) for part in (self.within, self.versus, self.weights))
        return hash((self.variable, self.case, self.control, *parts))

    @property
    def kind(self) -> Literal["difference", "interaction", "trend", "weights"]:
        if self.weights:
            return "weights"
        if self.versus:
            return "interaction"
        return "trend" if self.case is None else "difference"

    @property
    def label(self) -> str:
        """A short name, for a column or a menu."""
        if self.name:
            return self.name
        what = " vs ".join(self.groups) or f"Trend with {self.variable}"
        sides = f": {' vs '.join(self._sides)}" if self.versus else ""
        return f"{what}{self._where}{sides}"

    @property
    def question(self) -> str:
        if self.versus:
            what = f"trend with {self.variable}" if self.case is None else f"response to {self.groups[0]}"
            return f"Does the {what} differ between {joined(self._sides)}{self._where}?"
        if self.kind == "trend":
            return f"What changes steadily with {self.variable}{self._where}?"
        if self.kind == "difference" and is_switched_on(self.case, self.control):
            return f"What changes with {self.variable}{',' if self.within else ''}{self._where}?"
        case, control = self.groups
        return f"How does {case} differ from {control}{self._where}?"

    def __str__(self) -> str:
        return self.label

    def direction(self, sign: float, response: float = 0.0, count: int = 1) -> str:
        """What an effect's sign says of `count` genes. In an interaction, `response` is the difference on the whole."""
        rise, fall = ("rises", "falls") if count == 1 else ("rise", "fall")
        if self.versus:
            rising, falling = (f"{rise} more", f"{fall} less") if sign > 0 else (f"{rise} less", f"{fall} more")
            verb = rising if response > 0 else falling if response < 0 else f"{rising} or {falling}"
            return f"{verb} {self.where_high}"
        if self.kind == "trend":
            return f"{rise if sign > 0 else fall} {self.where_high}"
        if self.weights:
            return f"higher in {self._weighted_side(sign)}"
        return f"higher {at_level(str(self.variable), self.case if sign > 0 else self.control)}"

    def clause(self, sign: float, count: int) -> str:
        """The direction with its verb, to follow a number of genes."""
        words = self.direction(sign, count=count)
        return words if self.kind in ("interaction", "trend") else f"{'is' if count == 1 else 'are'} {words}"

    @property
    def where_high(self) -> str:
        """The side that a positive effect points to, to follow "up"."""
        if self.weights:
            return f"in {self._weighted_side(1)}"
        if self.versus:
            return " ".join(at_level(variable, self.within[variable]) for variable in self.versus)
        return f"with {self.variable}" if self.case is None else at_level(str(self.variable), self.case)

    @property
    def groups(self) -> tuple[str, ...]:
        """The names of the case and the control, or of the cells with weights above and below 0. A trend has none."""
        if self.weights:
            return self._weighted_side(1), self._weighted_side(-1)
        return (
            () if self.case is None else tuple(level_name(str(self.variable), one) for one in (self.case, self.control))
        )

    @property
    def _sides(self) -> list[str]:
        sides = self.within, self.versus
        return [" ".join(level_name(variable, side[variable]) for variable in self.versus) for side in sides]

    @property
    def _where(self) -> str:
        return "".join(f" {at_level(name, level)}" for name, level in self.within.items() if name not in self.versus)

    def _weighted_side(self, sign: float) -> str:
        return " + ".join(cell_name(cell) for cell, weight in self.weights.items() if weight * sign > 0)


def cell_name(cell: Cell) -> str:
    return " · ".join(cell)
