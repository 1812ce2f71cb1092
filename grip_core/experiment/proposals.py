"""The comparisons that a biologist would ask of a design."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from grip_core.errors import InputError
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.design import Design
from grip_core.experiment.levels import level_amounts

MOST_PROPOSED = 12
# Variables that say what a sample is, and not what was done to it.
_BACKGROUND = re.compile("geno|strain|line|allele|mutation|sex|gender|tissue|organ|cell.?type|disease|patient", re.I)
_WILD_TYPE = re.compile(r"wt|wild.?type|parental", re.I)
_TIME = re.compile("time|hour|day|week|month|stage|visit", re.I)


class Proposal(NamedTuple):
    """What `propose_comparisons` returns.

    Examples
    --------
    >>> Proposal((Comparison("treatment", "IR", "mock"),), (), {}).proposed[0].label
    'IR vs mock'
    """

    proposed: tuple[Comparison, ...]
    offered: tuple[Comparison, ...]  # others that the design can answer
    refused: dict[Comparison, str]  # those that would have been proposed, with what is in their way


def propose_comparisons(design: Design) -> Proposal:
    """Each level against its control within each level of the other variables, the trends, and the interactions.

    Where that is more than a dozen, they are averaged over the variable with most levels, and the rest are offered.

    Examples
    --------
    >>> import pandas as pd
    >>> sheet = pd.DataFrame({"genotype": ["wt"] * 4 + ["null"] * 4, "treatment": ["mock", "IR"] * 4})
    >>> proposed = propose_comparisons(Design.from_table(sheet, ["genotype", "treatment"])).proposed
    >>> [comparison.label for comparison in proposed][:3]
    ['IR vs mock in wt', 'IR vs mock in null', 'IR vs mock: wt vs null']
    """
    variables = sorted(design.variables, key=lambda name: (_role(design, name), -design.variables.index(name)))
    kept, refused = list(variables), dict[Comparison, str]()

    def answerable(candidates: Sequence[Comparison]) -> list[Comparison]:
        for comparison in candidates:
            try:
                design.sample_weights(comparison)
            except InputError as error:
                refused[comparison] = str(error)
        return [comparison for comparison in dict.fromkeys(candidates) if comparison not in refused]

    wanted = list(_crossed(design, kept))
    proposed = everything = answerable(wanted)
    while len(proposed) > MOST_PROPOSED and len(kept) > 1:
        kept.remove(max(reversed(kept), key=lambda name: len(design.levels[name])))
        wanted = list(_crossed(design, kept))
        averaged = [one for name in variables if name not in kept for one in _along(design, name, kept)]
        proposed = answerable(wanted)
        proposed += answerable(averaged)[: max(MOST_PROPOSED - len(proposed), 0)]
    proposed = proposed or everything
    others = [*everything, *(one for name in variables for one in _against_control(design, name, {}))]
    offered = [comparison for comparison in answerable(others) if comparison not in proposed]
    return Proposal(tuple(proposed), tuple(offered), {one: refused[one] for one in wanted if one in refused})


def _role(design: Design, variable: str) -> int:
    """0 for a treatment, 1 for the background that it acts on, and 2 for time. The least words an interaction."""
    if _TIME.search(str(variable)):
        return 2
    return int(bool(_BACKGROUND.search(str(variable)) or _WILD_TYPE.fullmatch(design.controls[variable])))


def _crossed(design: Design, variables: Sequence[str]) -> Iterator[Comparison]:
    """The first variable's comparisons, then the interactions, and then the other variables'."""
    simple = [
        [one for place in _places(design, variables, name) for one in _against_control(design, name, place)]
        for name in variables
    ]
    yield from simple[0]
    for treatment, background in combinations(variables, 2):
        for place in _places(design, variables, treatment, background):
            yield from _interactions(design, treatment, background, place)
    for own in simple[1:]:
        yield from own


def _along(design: Design, variable: str, kept: Sequence[str]) -> Iterator[Comparison]:
    """What is still asked of a variable that is averaged over: its trend and how that differs, or else its levels."""
    if not _has_trend(design, variable):
        yield from _against_control(design, variable, {})
        return
    yield from (Comparison.trend(variable, place) for place in _places(design, kept))
    for other in kept:
        for level in _cases(design, other):
            yield Comparison.trend(variable, {other: level}, {other: design.controls[other]})


def _places(design: Design, variables: Sequence[str], *without: str) -> list[dict[str, str]]:
    """The combinations of levels that have samples, of all but some variables."""
    held = [place for place, name in enumerate(design.variables) if name in variables and name not in without]
    found = dict.fromkeys(tuple((design.variables[place], cell[place]) for place in held) for cell in design.cells)
    return list(map(dict, found))


def _against_control(design: Design, variable: str, within: dict[str, str]) -> Iterator[Comparison]:
    yield from (Comparison(variable, case, design.controls[variable], within) for case in _cases(design, variable))
    if _has_trend(design, variable):
        yield Comparison.trend(variable, within)


def _interactions(design: Design, treatment: str, background: str, place: dict[str, str]) -> Iterator[Comparison]:
    for level in _cases(design, background):
        within, versus = {**place, background: design.controls[background]}, {background: level}
        for case in _cases(design, treatment):
            yield Comparison(treatment, case, design.controls[treatment], within, versus)


def _cases(design: Design, variable: str) -> list[str]:
    return [level for level in design.levels[variable] if level != design.controls[variable]]


def _has_trend(design: Design, variable: str) -> bool:
    return len(level_amounts(design.levels[variable])) > 2
