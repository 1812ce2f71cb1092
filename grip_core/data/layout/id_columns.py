"""Which column of a matrix names its rows, and which columns could be samples."""

from typing import NamedTuple

import numpy as np

from grip_core.data import limits
from grip_core.data.genes.ids import are_genes
from grip_core.data.layout.result import Why
from grip_core.data.log import ChoiceNeeded
from grip_core.data.sheets.matching import is_row_numbering
from grip_core.data.tables.grid import Grid
from grip_core.data.vocabulary import (
    NO_NAME,
    are_results,
    describes_features,
    names_detail,
    names_feature_ids,
    names_ids,
    statistics_among,
)
from grip_core.errors import InputError
from grip_core.wording import listing, quoted

_MOST_CLASSES = 30


class IdColumn(NamedTuple):
    position: int | None  # None where nothing names the rows
    why: Why


def given_id_column(grid: Grid, chosen: str | None) -> IdColumn | None:
    """The one that the user or the format names."""
    if chosen is None or grid.declared.header_choices:
        return None if grid.declared.id_column is None else IdColumn(grid.declared.id_column, Why.FORMAT)
    titles = [grid.title(column) for column in range(len(grid.header))]
    if chosen not in titles:
        choices = [titles[column] for column in grid.label_columns]
        message = f"{quoted(grid.name)} has no column {quoted(chosen)}; IDs may be in {listing(choices)}."
        raise ChoiceNeeded(message, "id_column", choices)
    return IdColumn(titles.index(chosen), Why.CHOSEN)


def usual_feature_column(grid: Grid) -> int:
    """The first column, unless it holds row numbers or measurements and a later one holds names."""
    candidates = grid.label_columns
    if grid.wordy_columns[0] or names_feature_ids(grid.header[0]) or len(candidates) == 1:
        return 0
    named = [column for column in candidates[1:] if names_feature_ids(grid.header[column])]
    if candidates[1] == 1 and grid.wordy_columns[1]:
        return int(is_row_numbering(grid.header[0], grid.column(0)))
    is_unnamed_id = names_ids(grid.header[0]) and not is_row_numbering(grid.header[0], grid.column(0))
    if not named and not names_ids(grid.header[0]):  # the names may come after the samples
        wordy = [column for column in candidates[1:] if grid.wordy_columns[column]]
        named = [j for j in wordy if _distinct_share(cells := grid.column(j)) > 0.5 and are_genes(cells)]
    return 0 if is_unnamed_id or not named else named[0]


def feature_id_column(grid: Grid) -> IdColumn:
    """The usual column, unless it holds a class or a place of each feature and another column holds their names."""
    usual = usual_feature_column(grid)
    columns = [j for j in grid.label_columns if j >= usual and not names_detail(grid.header[j])]
    if columns in ([], [usual]):
        return IdColumn(usual, Why.USUAL)
    names = grid.column(usual)
    if names_feature_ids(grid.header[usual]) and len(set(names)) >= min(_MOST_CLASSES, len(names) / 3):
        return IdColumn(usual, Why.NAME)
    if usual in columns and _distinct_share(names) >= 0.9 and not np.any(grid.values[:, usual] % 1 > 0):
        return IdColumn(usual, Why.DISTINCT)
    cells = {j: grid.column(j) for j in columns if not np.mean(grid.values[:, j] % 1 > 0) > 0.1}
    filled = [j for j in cells if sum(cell not in NO_NAME for cell in cells[j]) > len(grid.values) / 2]
    if (genes := next((j for j in filled if are_genes(cells[j])), None)) is not None:
        return IdColumn(genes, Why.GENES)
    distinct = [j for j in filled if _distinct_share(cells[j]) > 0.5]
    named = [j for j in distinct if j == usual or names_ids(grid.header[j])]
    if named or len(distinct) == 1:
        return IdColumn((named or distinct)[0], Why.DISTINCT)
    choices = [grid.title(j) for j in distinct or grid.label_columns]
    message = f"It is unclear which column of {quoted(grid.name)} names the features: choose from {listing(choices)}."
    raise ChoiceNeeded(message, "id_column", choices)


def _distinct_share(cells: list[str]) -> float:
    names = [cell for cell in cells if cell not in NO_NAME]
    return len(set(names)) / max(len(names), 1)


def sample_id_column(grid: Grid, variables: tuple[str, ...]) -> IdColumn:
    """For samples in rows, with no sheet to say. `variables` are in use, and so can't be the IDs."""
    used = {name.casefold() for name in variables}
    fitting = [j for j in grid.label_columns if grid.header[j].casefold() not in used and _holds_sample_ids(grid, j)]
    best = min(fitting, key=lambda j: is_row_numbering(grid.header[j], grid.column(j)), default=None)
    return IdColumn(best, Why.DISTINCT)


def _holds_sample_ids(grid: Grid, column: int) -> bool:
    cells = [cell for cell in grid.column(column) if cell]
    if not cells or len(set(cells)) < len(cells) or len(cells) < 0.9 * len(grid.values):
        return False
    if grid.wordy_columns[column] or names_ids(grid.header[column]):
        return True
    has_zeros = any(len(cell) > 1 and cell[0] == "0" and cell.isdecimal() for cell in cells)
    is_serial = len(cells) >= 10 and all(map(str.isdecimal, cells)) and np.all(np.diff(grid.values[:, column]) > 0)
    return has_zeros or bool(is_serial) or is_row_numbering("n", cells)


def refuse_results(grid: Grid) -> None:
    """A test's results may stand beside the samples' values, but can't stand for them."""
    titles = [title for title, is_wordy in zip(grid.header, grid.wordy_columns, strict=True) if not is_wordy]
    if len(titles) <= limits.MAX_SAMPLES and are_results(titles):
        statistics = statistics_among(titles)
        raise InputError(
            f"{quoted(grid.name)} is a table of results ({listing(filter(statistics.__contains__, titles))}), but each "
            "sample's values are needed: give the counts or intensities that the results were computed from."
        )


def sample_columns(grid: Grid, id_column: int) -> np.ndarray:
    """If the samples are columns, which ones (a mask)."""
    positions = np.arange(len(grid.header))
    if grid.declared.annotation_columns is not None:
        return (positions >= grid.declared.annotation_columns) & np.array([bool(name) for name in grid.header])
    statistics = statistics_among(grid.header)
    is_sample = ~grid.wordy_columns & [not (describes_features(name) or name in statistics) for name in grid.header]
    # What stands before the IDs describes the features, unless the IDs come last.
    is_sample &= positions > id_column if 2 * id_column < len(positions) else positions != id_column
    for column in np.flatnonzero(is_sample)[:3]:
        if not _holds_numeric_ids(grid, column, is_sample):
            break
        is_sample[column] = False
    return is_sample


def _holds_numeric_ids(grid: Grid, column: int, is_sample: np.ndarray) -> bool:
    """Distinct whole numbers, to the left of measurements that aren't whole."""
    ids = grid.values[:500, column]
    ids = ids[np.isfinite(ids)]
    rest = grid.values[:500, np.flatnonzero(is_sample)[1:200]]
    are_ids = len(ids) >= 10 and not np.any(ids % 1) and len(np.unique(ids)) > 0.8 * len(ids)
    if not (are_ids and rest.size and np.all(np.any(rest % 1 > 0, axis=0))):
        return False
    # Ranks are whole in a sample without ties, but have the same sum in every sample.
    return not np.isclose(*np.nansum(grid.values[:, [column, np.flatnonzero(is_sample)[1]]], axis=0))
