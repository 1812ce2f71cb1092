"""The flags that name a design's controls and ask for particular comparisons. No text is evaluated."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

from grip_core.cli.options.flags import option, split_names
from grip_core.errors import InputError
from grip_core.options.data import DESIGN
from grip_core.wording import listing, quoted

if TYPE_CHECKING:
    from grip_core.analysis import Loaded
    from grip_core.experiment.comparison import Cell, Comparison
    from grip_core.experiment.design import Design

Levels = Mapping[str, Sequence[str]]  # of each of the design's variables

_BETWEEN_LEVELS = re.compile(r"\s+(?:vs\.?|against)\s+", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class ComparisonFlags:
    control: Annotated[
        list[str] | None, option(DESIGN, "--control", "LEVEL,...", "The control, where its name doesn't tell.")
    ] = None
    comparison: Annotated[
        list[str] | None,
        option(
            DESIGN, "--comparison", "'A vs B'", "Level A less level B, or a label that was printed. Repeat for more."
        ),
    ] = None
    trend: Annotated[
        list[str] | None, option(DESIGN, "--trend", "VARIABLE", "The slope over a variable's doses or times.")
    ] = None
    within: Annotated[
        list[str] | None, option(DESIGN, "--within", "LEVEL,...", "Only at these levels of the other variables.")
    ] = None
    versus: Annotated[
        list[str] | None, option(DESIGN, "--versus", "LEVEL,...", "Less the same at these levels: an interaction.")
    ] = None
    weights: Annotated[
        list[str] | None, option(DESIGN, "--weights", "CELL=X,...", "Your own weights, as in wt:IR=1,wt:mock=-1.")
    ] = None

    @property
    def asks_for_comparisons(self) -> bool:
        return bool(self.comparison or self.trend or self.weights or self.within or self.versus)

    def with_comparisons(self, loaded: "Loaded") -> "Loaded":
        """The loaded data, with these flags' controls and comparisons in place of any that were saved."""
        if not (self.control or self.asks_for_comparisons):
            return loaded
        if not loaded.dataset.design:
            raise InputError("Controls and comparisons belong to a design: name its variables with --design.")
        controls = dict(loaded.source.controls) | _places(self.control, loaded.dataset.model_design().levels)
        asked = self._asked(loaded.dataset.model_design(controls))
        return loaded.asking(replace(loaded.source, controls=tuple(controls.items()), comparisons=asked, tested=None))

    def _asked(self, design: "Design") -> "tuple[Comparison, ...]":
        from grip_core.experiment.comparison import Comparison

        within, versus = _places(self.within, design.levels), _places(self.versus, design.levels)
        if (within or versus) and not (self.comparison or self.trend):
            raise InputError("--within and --versus go with --comparison or --trend.")
        asked = [_comparison(text, design) for text in self.comparison or ()]
        asked += [Comparison.trend(_variable(name, design.levels)) for name in split_names(self.trend or ())]
        asked = [replace(one, within={**one.within, **within}, versus={**one.versus, **versus}) for one in asked]
        asked += [Comparison.weighted(_weights(text, design)) for text in self.weights or ()]
        return tuple(dict.fromkeys(asked))


def _spelling(text: str, known: Iterable[str]) -> str | None:
    from grip_core.data.samples.variables import find_name

    return find_name(text.strip(), known)


def _variable(text: str, levels: Levels) -> str:
    if (name := _spelling(text, levels)) is None:
        raise InputError(f"{quoted(text)} is not in the design, which has {listing(levels)}.")
    return name


def _meanings(text: str, levels: Levels) -> list[tuple[str, str]]:
    """Each variable and level that LEVEL, or VARIABLE=LEVEL, could mean."""
    name, _, level = text.partition("=")
    if (variable := _spelling(name, levels)) and (found := _spelling(level, levels[variable])):
        return [(variable, found)]
    if meanings := [(variable, found) for variable, own in levels.items() if (found := _spelling(text, own))]:
        return meanings
    has = "; ".join(f"{quoted(variable)} has {listing(own, 8)}" for variable, own in levels.items())
    raise InputError(f"The design has no level {quoted(text.strip())}: {has}.")


def _ambiguous(text: str, variables: Sequence[str]) -> InputError:
    return InputError(f"{quoted(text)} fits {listing(variables)} alike: write {quoted(f'{variables[0]}={text}')}.")


def _places(arguments: Sequence[str] | None, levels: Levels) -> dict[str, str]:
    places: dict[str, str] = {}
    for text in split_names(arguments or ()):
        (variable, level), *others = meanings = _meanings(text, levels)
        if others:
            raise _ambiguous(text, [name for name, _ in meanings])
        if places.setdefault(variable, level) != level:
            raise InputError(f"Give one level of {quoted(variable)}, not {listing([places[variable], level])}.")
    return places


def _comparison(text: str, design: "Design") -> "Comparison":
    from grip_core.experiment.comparison import Comparison
    from grip_core.experiment.proposals import propose_comparisons

    proposal = propose_comparisons(design)
    labelled = {one.label: one for one in (*proposal.refused, *proposal.offered, *proposal.proposed)}
    for one in [one for one in labelled.values() if one.versus]:  # An interaction may be named either way round.
        turned = replace(
            one, within={**one.within, **one.versus}, versus={name: one.within[name] for name in one.versus}
        )
        labelled.setdefault(turned.label, turned)
    if label := _spelling(text, labelled):
        return labelled[label]
    if len(sides := _BETWEEN_LEVELS.split(text.strip())) != 2:
        example = next(iter(labelled), "treated vs control")
        raise InputError(
            f"Write the comparison {quoted(text)} as one level against another, such as {quoted(example)}."
        )
    cases, controls = (dict(_meanings(side, design.levels)) for side in sides)
    if not (variables := [name for name in cases if name in controls]):
        raise InputError(f"{listing(sides)} are levels of different variables, so they can't be compared.")
    if len(variables) > 1:
        raise _ambiguous(text, variables)
    return Comparison(variables[0], cases[variables[0]], controls[variables[0]])


def _weights(text: str, design: "Design") -> "dict[Cell, float]":
    cells = {name: cell for cell in design.cells for name in _spellings_of(cell)}
    weights: dict[Cell, float] = {}
    for entry in split_names([text]):
        name, _, number = entry.rpartition("=")
        if (found := _spelling(name, cells)) is None:
            known = listing(map(":".join, design.cells), 8)
            raise InputError(f"Write the weight {quoted(entry)} as CELL=NUMBER, with one of the cells {known}.")
        if cells[found] in weights:
            raise InputError(f"The cell {quoted(found)} has two weights.")
        try:
            weights[cells[found]] = float(number)
        except ValueError:
            raise InputError(f"The weight of {quoted(found)} must be a number, not {quoted(number)}.") from None
    return weights


def _spellings_of(cell: "Cell") -> Iterator[str]:
    from grip_core.experiment.comparison import cell_name

    yield from (":".join(cell), cell_name(cell))
