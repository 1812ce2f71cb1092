"""Samples that look like another cell than their own.

A sample is judged on the markers that tell two cells apart, chosen without it. Its *misfit* is its squared distance
from its own cell on those markers, over that from the other. In a small experiment the other half of a swap would
spoil the markers, so one sample of each cell is also left out together with one of the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.experiment.arguments import is_number_type
from grip_core.experiment.categories import indicators
from grip_core.experiment.checks.concerns import Concern, Remedy
from grip_core.experiment.checks.study import StudyData, as_columns, basis_of, labels_of

_MANY_MARKERS, _FEW_MARKERS = 100, 5
_PRIOR_DOF = 4  # of the typical variance, in each feature's own
_SMALL = 20  # samples in two cells; beyond it, no one sample changes which features could be markers
_POSSIBLE_MARKERS = 400
_MOST_CELL_PAIRS, _MOST_ROUNDS, _TRIED_IN_SWAPS = 10, 4, 3
_LEAST_MISFIT, _SWAP_MISFIT = 3.0, 5.0
_LEAST_CLARITY, _SWAP_CLARITY, _SWAP_PRODUCT = 8.0, 3.0, 35.0
# A few markers can be the Y genes or a deletion, which split any samples in two. They count only where the labels
# could hardly follow such a split by chance, and the cells lie many standard deviations apart.
_UNLIKELY = 0.002
_WIDE_GAP = {_MANY_MARKERS: 6.0, _FEW_MARKERS: 8.0}
_MOST_MISPLACED = 0.3  # of two cells' samples
_WITH_THE_OTHER = 0.75  # of the way to it


class _Placed(NamedTuple):
    misfit: Floats
    position: Floats  # 0 at the sample's own cell, and 1 at the other


class _Fit:
    """Every feature on the cells and covariates, for the study's samples at `rows`."""

    def __init__(self, values: Floats, cells: Integers, covariates: Floats, rows: Integers) -> None:
        self.rows, self.cells, self.values, self.covariates = rows, cells, values, covariates
        self.columns = np.column_stack([indicators(cells), covariates])
        self.basis = basis_of(self.columns)
        self.dof = len(rows) - self.basis.shape[1]
        self.residuals = self.values - self.basis @ (self.basis.T @ self.values)
        self.squares = np.einsum("ij,ij->j", self.residuals, self.residuals)
        self._solver = np.linalg.pinv(self.basis.T @ self.columns)

    def without(self, places: Integers) -> "_Fit":
        kept = np.delete(np.arange(len(self.rows)), places)
        return _Fit(self.values[kept], self.cells[kept], self.covariates[kept], self.rows[kept])

    def weights(self, first: int, second: int) -> Floats | None:
        """Those on the samples that estimate the second cell less the first; None if the covariates repeat it."""
        contrast = np.zeros(self.columns.shape[1])
        contrast[np.searchsorted(np.unique(self.cells), [first, second])] = -1, 1
        weights = self.basis @ (contrast @ self._solver)
        return weights if np.allclose(weights @ self.columns, contrast, atol=1e-6) else None

    def cell_pairs(self) -> list[tuple[int, int]]:
        """The pairs of cells between which a sample is most likely to be misplaced."""
        cells, codes, sizes = np.unique(self.cells, return_inverse=True, return_counts=True)
        centres = indicators(codes).T @ self.values / sizes[:, None]
        lengths = np.einsum("ij,ij->i", self.values, self.values)
        distances = np.maximum(lengths[:, None] - 2 * self.values @ centres.T + (centres**2).sum(axis=1), 1e-12)
        own = distances[np.arange(len(codes)), codes] * (sizes / np.maximum(sizes - 1, 1))[codes] ** 2
        pull = pd.DataFrame(own[:, None] / distances).groupby(codes).max().to_numpy()
        pairs = sorted(combinations(np.flatnonzero(sizes > 1), 2), key=lambda pair: -pull[pair] - pull[pair[::-1]])
        return [(int(cells[first]), int(cells[second])) for first, second in pairs[:_MOST_CELL_PAIRS]]


class _Discriminant:
    """Places samples between two cells of a fit, as if the fit had been made without them."""

    def __init__(self, fit: _Fit, pair: tuple[int, int], weights: Floats) -> None:
        self.fit, self.pair, self.weights = fit, pair, weights
        self.members = np.flatnonzero(np.isin(fit.cells, pair))
        gap, self.typical = weights @ fit.values, fit.squares.mean()
        chosen: Integers | slice = slice(None)
        if len(self.members) > _SMALL:
            chosen = np.argsort(-(gap**2) / self._variances(fit.squares, self.typical, 0))[:_POSSIBLE_MARKERS]
        self.gap, self.squares, self.residuals = gap[chosen], fit.squares[chosen], fit.residuals[:, chosen]
        self.is_small = isinstance(chosen, slice)

    def _variances(self, squares: Floats, typical: Floats | float, left_out: int) -> Floats:
        dof = max(self.fit.dof - left_out, 1)
        return (squares + _PRIOR_DOF * typical / dof) / (dof + _PRIOR_DOF) + 1e-20

    def place(self, sets: Integers, count: int) -> _Placed:
        """For each row of `sets`, its samples on the `count` best markers of the fit that lacks them all."""
        basis, residuals = self.fit.basis[sets], self.residuals[sets]
        # The pseudo-inverse shares the error between two samples that are a donor's only ones.
        squares, vectors = np.linalg.eigh(np.eye(sets.shape[1]) - basis @ basis.swapaxes(1, 2))
        inverse = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 1e-8)
        errors = (vectors * inverse[:, None]) @ vectors.swapaxes(1, 2) @ residuals
        gap = self.gap - np.einsum("bs,bsp->bp", self.weights[sets], errors)
        left = np.maximum(self.squares - np.einsum("bsp,bsp->bp", errors, residuals), 0)
        typical = left.mean(axis=1, keepdims=True) if self.is_small else self.typical
        deviations = np.sqrt(self._variances(left, typical, sets.shape[1]))
        count = min(count, gap.shape[1] // 4)
        best = np.argpartition(-np.abs(gap) / deviations, count, axis=1)[:, None, :count]
        errors = np.take_along_axis(errors / deviations[:, None], best, axis=2)
        towards = np.take_along_axis((gap / deviations)[:, None], best, axis=2)
        towards = towards * np.where(self.fit.cells[sets] == self.pair[0], 1, -1)[..., None]
        misfit = (errors**2).sum(axis=2) / (((errors - towards) ** 2).sum(axis=2) + 1e-20)
        return _Placed(misfit, (errors * towards).sum(axis=2) / ((towards**2).sum(axis=2) + 1e-20))

    def each(self, count: int) -> _Placed:
        misfit, position = self.place(self.members[:, None], count)
        return _Placed(misfit[:, 0], position[:, 0])


@dataclass(frozen=True, eq=False)
class _Misplaced:
    pair: tuple[int, int]
    rows: Integers
    misfit: float  # the least of theirs
    markers: int
    positions: pd.Series  # by row, from 0 at the first cell to 1 at the second
    is_swap: bool


def label_concerns(study: StudyData, usable: Integers) -> Iterator[Concern]:
    """One pair of cells at a time, since a stranger in a cell makes its true members look misplaced too."""
    pairings = [name for name in study.covariates if _is_pairing(study, name)]
    others = [as_columns(study.sheet[name]) for name in study.covariates if name not in pairings]
    for _ in range(_MOST_ROUNDS):
        # A sample in the wrong pair would make its partner look wrong, so pairs are used only for swaps within one.
        found = _search(study, usable, np.column_stack([study.values[:, :0], *others]))
        if pairings and not found:
            pairs = study.sheet[pairings[0]]
            found = _search(study, usable, study.covariate_columns)
            found = [one for one in found if one.is_swap and pairs.iloc[one.rows].nunique() == 1]
        if not found:
            return
        concern = _as_concern(study, max(found, key=lambda one: (one.is_swap, one.misfit)), usable)
        yield concern
        usable = usable[~study.sheet.index[usable].isin(concern.samples)]


def _is_pairing(study: StudyData, name: str) -> bool:
    column = study.sheet[name]
    return not is_number_type(column.dtype) and column.value_counts().median() <= study.cells.max() + 1


def _markers(fit: _Fit, pair: tuple[int, int]) -> _Discriminant | None:
    weights = fit.weights(*pair) if np.isin(pair, fit.cells).all() else None
    return None if weights is None else _Discriminant(fit, pair, weights)


def _search(study: StudyData, rows: Integers, covariates: Floats) -> list[_Misplaced]:
    if len(np.unique(study.cells[rows])) < 2:
        return []
    fit = _Fit(study.most_telling[rows], study.cells[rows], covariates[rows], rows)
    tried = filter(None, (_markers(fit, pair) for pair in fit.cell_pairs() if fit.dof > 1))
    found = (_between(markers, count) for markers in tried for count in (_MANY_MARKERS, _FEW_MARKERS))
    return list(filter(None, found))


def _between(markers: _Discriminant, count: int) -> _Misplaced | None:
    sizes = [int((markers.fit.cells == cell).sum()) for cell in markers.pair]
    if count == _FEW_MARKERS and _split_pvalue(sizes, [1, 0]) > _UNLIKELY:
        return None
    misfit, position = markers.each(count)
    if markers.is_small:
        ranked = markers.members[np.argsort(-misfit)]
        sides = (ranked[markers.fit.cells[ranked] == cell][:_TRIED_IN_SWAPS] for cell in markers.pair)
        swaps = np.array(list(product(*sides)))
        least = markers.place(swaps, count).misfit.min(axis=1)
        if least.max() >= _SWAP_MISFIT and (found := _judge(markers, swaps[least.argmax()], count)):
            return found
    is_doubtful = misfit >= _LEAST_MISFIT
    if not markers.is_small:
        is_doubtful |= position > _WITH_THE_OTHER
    return _judge(markers, markers.members[is_doubtful], count)


def _split_pvalue(sizes: list[int], moved: list[int]) -> float:
    """How often random labels come as near as this to a given split of the samples: Fisher's exact test."""
    split = sizes[0] - moved[0] + moved[1]
    ways = sum(comb(sizes[0], split - wrong) * comb(sizes[1], wrong) for wrong in range(moved[1] + 1))
    return ways / comb(sum(sizes), split)


def _judge(markers: _Discriminant, proposed: Integers, count: int) -> _Misplaced | None:
    """Leave the proposed samples out together, and see whether the others then form two clear groups."""
    fit, pair = markers.fit, markers.pair
    sizes, moved = ([int((cells == cell).sum()) for cell in pair] for cells in (fit.cells, fit.cells[proposed]))
    is_swap, pvalue, fewest = moved == [1, 1], _split_pvalue(sizes, moved), min(np.subtract(sizes, moved))
    if not len(proposed) or fewest < (1 if is_swap else 2) or (count == _FEW_MARKERS and pvalue > _UNLIKELY):
        return None
    if len(proposed) > max(2, _MOST_MISPLACED * sum(sizes)):
        return None  # The labels then only lean towards some split of the samples, such as by sex.
    misfit, position = (measure[0] for measure in markers.place(proposed[None], count))
    is_swap = is_swap and misfit.min() >= _SWAP_MISFIT
    if (fewest < 2 and not is_swap) or (rest := _markers(fit.without(proposed), pair)) is None:
        return None
    others, in_second = rest.each(count), rest.fit.cells[rest.members] == pair[1]
    sides = in_second, ~in_second
    spread = 1.4826 * max(np.median(np.abs(others.position[side])) for side in sides)
    if pvalue <= _UNLIKELY and spread * _WIDE_GAP[count] <= 1:
        holds = (position > _WITH_THE_OTHER) | (misfit >= _SWAP_MISFIT)
    else:
        # How many times nearer the others typically lie to their own cell, in the less clear of the two.
        clarity = 1 / max(*(np.median(others.misfit[side]) for side in sides), 1e-6)
        least = _LEAST_CLARITY
        if is_swap and markers.is_small:
            least = max(_SWAP_CLARITY, _SWAP_PRODUCT / misfit.min())
        if count == _FEW_MARKERS or clarity < least:
            return None
        # Among few samples, two odd ones often share a label by chance, which makes their fellows look misplaced.
        holds = misfit >= (_SWAP_MISFIT if is_swap else np.clip(45 * np.sqrt(pvalue), 4, 20))
    if not holds.any():
        return None
    is_swap = moved == [1, 1] and holds.all()
    placed, away = np.r_[np.setdiff1d(markers.members, proposed), proposed], np.r_[others.position, position]
    positions = pd.Series(np.where(fit.cells[placed] == pair[1], 1 - away, away), fit.rows[placed]).sort_index()
    return _Misplaced(pair, fit.rows[proposed[holds]], misfit[holds].min(), count, positions, is_swap)


def _as_concern(study: StudyData, found: _Misplaced, usable: Integers) -> Concern:
    members = usable[np.isin(study.cells[usable], found.pair)]
    rows, is_certain = np.sort(found.rows), True
    if found.is_swap and len(members) == 4:
        rows, is_certain = _which_half(study, usable, rows, np.setdiff1d(members, rows))
    examples = [int(np.argmax(study.cells == cell)) for cell in found.pair]
    levels = {name: labels_of(study.sheet[name].iloc[examples]) for name in study.design}
    differing = [name for name, (first, second) in levels.items() if first != second]
    names, cells = study.ids(rows), tuple(study.cell_names.iloc[examples])
    others = [int(study.cells[row] == found.pair[0]) for row in rows]
    labels = tuple(
        (sample, name, levels[name][other]) for sample, other in zip(names, others, strict=True) for name in differing
    )
    evidence = {
        "cells": cells,
        "looks_like": tuple(cells[other] for other in others),
        "is_swap": bool(found.is_swap),
        "is_certain": is_certain,
        "misfit": float(found.misfit),
        "markers": min(found.markers, study.most_telling.shape[1] // 4),
    }
    remedies = (Remedy("leave out", names), Remedy("relabel", labels=labels)) if is_certain else ()
    scores = found.positions.set_axis(study.sheet.index[found.positions.index])
    return Concern("label", "warning", names, differing[0], evidence, remedies, scores)


def _which_half(study: StudyData, usable: Integers, first: Integers, second: Integers) -> tuple[Integers, bool]:
    """Two cells of two are mended by either of two swaps. Only the rest of the design can tell which was made."""
    columns = np.column_stack([indicators(pd.factorize(study.sheet[name])[0]) for name in study.design])
    basis, errors = basis_of(np.column_stack([columns, study.covariate_columns])[usable]), []
    for swap in (first, second):
        order = np.arange(len(study.cells))
        order[swap] = swap[::-1]
        values = study.most_telling[order[usable]]
        errors.append(((values - basis @ (basis.T @ values)) ** 2).sum())
    if min(errors) < 0.7 * max(errors):
        return (first, second)[int(np.argmin(errors))], True
    return np.union1d(first, second), False
