"""Samples that lie too near each other, as copies and technical replicates do, or too far from all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.experiment.checks.concerns import Concern, Remedy
from grip_core.experiment.checks.study import StudyData

_MOST_FEATURES, _MOST_COMPARED, _NEIGHBOURS = 1000, 2000, 8
_FEWEST_FOR_OUTLIERS = 6
_COPY = 1e-4  # of the usual squared distance between two samples
_TIGHT = 5.0  # times nearer, in squared distance
_BAND, _LEAST_BAND, _LEAST_RANGE = 400, 60, 3.0
_MOST_EXCESS = 1.45  # of one band's noise over another's; fewer genes than a full band measure it less exactly
# In the most abundant genes, as with 100 reads each. An array's noise falls with level too.
_MOST_COUNTING_NOISE = 0.04


class Neighbours(NamedTuple):
    """For each of the study's samples at `rows`, the nearest others, the nearest first."""

    rows: Integers
    points: Floats
    places: Integers  # among `rows`
    squares: Floats  # of the distances


def find_neighbours(study: StudyData, rows: Integers) -> Neighbours:
    points = study.values[:, :: max(study.values.shape[1] // _MOST_FEATURES, 1)][rows]
    points = points - points.mean(axis=0)
    points /= np.abs(points).max() or 1  # or squares could overflow
    spread = points.std(axis=0)
    points /= np.maximum(spread, np.median(spread) or 1)  # so that no feature in larger units decides
    count = min(_NEIGHBOURS, len(rows) - 1)
    places, squares = np.empty((len(rows), count), np.int64), np.empty((len(rows), count))
    # A large cohort is compared in parts, so that the work grows no faster than it. Like samples stay in one part.
    for part in np.array_split(np.argsort(points @ points[0]), len(rows) // _MOST_COMPARED + 1):
        own = points[part]
        products = own @ own.T
        between = np.maximum(products.diagonal()[:, None] + products.diagonal() - 2 * products, 0)
        np.fill_diagonal(between, np.inf)
        nearest = np.argpartition(between, np.arange(count), axis=1)[:, :count]
        places[part], squares[part] = part[nearest], np.take_along_axis(between, nearest, axis=1)
    return Neighbours(rows, points, places, squares)


def _groups(near: Neighbours, is_linked: np.ndarray) -> list[Integers]:
    """The sets of two or more samples that links to neighbours join."""
    if not is_linked.any():
        return []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, size = np.nonzero(is_linked)[0], len(near.rows)
    links = coo_array((np.ones(len(first)), (first, near.places[is_linked])), shape=(size, size))
    codes = connected_components(links, directed=False)[1]
    return [near.rows[codes == code] for code in np.flatnonzero(np.bincount(codes) > 1)]


def copy_concerns(study: StudyData, near: Neighbours) -> Iterator[Concern]:
    usual = 2 * (near.points**2).sum(axis=1).mean()
    if not (groups := _groups(near, near.squares <= _COPY * usual)):
        return
    # Where the labels of copies differ, nothing says which is right.
    mixed = [len(set(study.cells[group])) > 1 for group in groups]
    extra = [row for group, is_mixed in zip(groups, mixed, strict=True) for row in (group if is_mixed else group[1:])]
    evidence = {"groups": tuple(map(study.ids, groups)), "labels_differ": any(mixed)}
    samples, remedy = study.ids(np.concatenate(groups)), Remedy("leave out", study.ids(extra))
    yield Concern("copies", "warning", samples, None, evidence, (remedy,), _distances(study, near, near.squares[:, 0]))


def replicate_concerns(study: StudyData, near: Neighbours) -> Iterator[Concern]:
    groups = [group for group in _groups(near, _differ_by_counting(study, near)) if len(group) <= _NEIGHBOURS]
    if not (are_lanes := bool(groups)) and study.design:
        groups = _tight_groups(study, near)
    if not groups:
        return
    ids, kept = tuple(map(study.ids, groups)), np.setdiff1d(near.rows, np.concatenate([group[1:] for group in groups]))
    labels_differ = any(len(set(study.cells[group])) > 1 for group in groups)
    is_replicated = len(kept) > max(len(set(study.cells)), 2)
    variable = _variable_that_names(study, groups)
    if variable is not None and variable == study.clusters:
        return
    evidence = {"groups": ids, "are_lanes": are_lanes, "labels_differ": labels_differ, "is_replicated": is_replicated}
    remedies: tuple[Remedy, ...] = ()
    if is_replicated and not labels_differ:
        remedies = (Remedy("add up", variable=variable, groups=ids),)
    samples, scores = study.ids(np.concatenate(groups)), _distances(study, near, near.squares[:, 0])
    yield Concern("replicates", "warning", samples, variable, evidence, remedies, scores)


def _differ_by_counting(study: StudyData, near: Neighbours) -> np.ndarray:
    """Whether two samples differ only as two draws of reads from one library do.

    The variance of a log count is then inversely proportional to the count, even for the most abundant genes. Any
    biological variation adds a constant to it, which shows most in those.
    """
    order, size = np.argsort(-study.means), min(_BAND, len(study.means) // 5)
    high, upper, middle = (order[start : start + size] for start in (0, len(order) // 4, len(order) // 2))
    is_linked = np.zeros(near.places.shape, bool)
    if size < _LEAST_BAND or study.means[high].mean() - study.means[middle].mean() < _LEAST_RANGE:
        return is_linked
    top = study.means[high[0]]
    bands = [study.values[np.ix_(near.rows, band)] - top for band in (high, upper, middle)]
    for rank, others in enumerate(near.places.T):
        noise, squares = [], []
        for band in bands:
            weights, gaps = np.exp2(np.minimum((band + band[others]) / 2, 50)) + 1e-300, band - band[others]
            gaps -= np.average(gaps, axis=1, weights=weights, keepdims=True)
            noise.append((weights * gaps**2).mean(axis=1))
            squares.append((gaps**2).mean(axis=1))
        is_flat = np.max(noise, axis=0) < _MOST_EXCESS ** np.sqrt(_BAND / size) * np.min(noise, axis=0)
        is_linked[:, rank] = is_flat & (squares[0] < _MOST_COUNTING_NOISE)
        if not is_linked[:, rank].any():
            break
    return is_linked


def _tight_groups(study: StudyData, near: Neighbours) -> list[Integers]:
    """Parts of a cell whose samples are far more alike than the samples of a cell usually are."""
    cells, points = study.cells[near.rows], near.points
    pairs = [(rows[:30, None], rows[:30]) for rows in (np.flatnonzero(cells == cell) for cell in np.unique(cells))]
    within = np.concatenate([((points[a] - points[b]) ** 2).sum(axis=2)[a < b] for a, b in pairs])
    if not len(within):
        return []
    inner, outer = near.squares[:, :-1], near.squares[:, 1:]
    is_last = (_TIGHT * inner < outer) & (_TIGHT * inner < np.median(within))
    is_linked = np.zeros(near.places.shape, bool)
    is_linked[:, :-1] = np.cumsum(is_last[:, ::-1], axis=1)[:, ::-1] > 0
    sizes = np.bincount(study.cells)
    groups = _groups(near, is_linked)
    parts = [group for group in groups if np.ptp(study.cells[group]) == 0 and len(group) < sizes[study.cells[group[0]]]]
    codes = [pd.factorize(column)[0] for _, column in study.sheet.items()] if parts else []
    return [part for part in parts if not any(_is_a_condition(part, study.cells, levels) for levels in codes)]


def _is_a_condition(part: Integers, cells: Integers, levels: Integers) -> bool:
    """Whether it is a cell's share of a level that other cells have too, as of a genotype that the design omits."""
    has_level = levels == levels[part[0]]
    in_cell = np.flatnonzero(has_level & (cells == cells[part[0]]))
    return np.array_equal(in_cell, part) and has_level.sum() > len(part)


def _variable_that_names(study: StudyData, groups: list[Integers]) -> str | None:
    """The sheet's variable whose repeated values are just these groups."""
    wanted = np.arange(len(study.cells))
    for group in groups:
        wanted[group] = group[0]
    wanted = pd.factorize(wanted)[0]
    others = (name for name in study.sheet.columns if name not in study.design)
    return next((name for name in others if np.array_equal(pd.factorize(study.sheet[name])[0], wanted)), None)


def outlier_concerns(study: StudyData, near: Neighbours) -> Iterator[Concern]:
    """Samples whose neighbours are at least twice as far as is usual, the farthest first.

    Measured from the centre, every member of a small cell or batch would be far.
    """
    count, cells = len(near.rows), study.cells[near.rows]
    if count < _FEWEST_FOR_OUTLIERS:
        return
    fellows = np.bincount(cells)[cells] - 1
    if not study.has_design and count < 30:
        fellows[:] = 1  # the groups are unknown, and may be of two
    nearest = near.squares[np.arange(count), np.clip(fellows, 1, min(3, count // 4)) - 1]
    if np.median(nearest) <= 0:
        return
    excess = np.log(np.maximum(nearest / np.median(nearest), 1e-12)) / 2
    is_far = excess > np.clip(3 * 1.4826 * np.median(np.abs(excess)), np.log(2), np.log(3))
    # A whole cell can be more varied than the rest, as tumours are beside normal tissue.
    is_far &= excess - pd.Series(excess).groupby(cells).transform("quantile", 0.25).to_numpy() > np.log(1.3)
    if far := study.ids(near.rows[place] for place in np.argsort(-excess) if is_far[place]):
        scores = _distances(study, near, nearest)
        evidence = {"times_as_far": tuple((scores[list(far)] / scores.median()).tolist())}
        yield Concern("outlier", "warning", far, None, evidence, (Remedy("leave out", far),), scores)


def _distances(study: StudyData, near: Neighbours, squares: Floats) -> pd.Series:
    """As a share of the usual distance between two samples."""
    usual = 2 * (near.points**2).sum(axis=1).mean() or 1
    return pd.Series(np.sqrt(squares / usual), study.sheet.index[near.rows])
