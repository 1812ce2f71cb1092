"""Several sample sheets as one: a patient sheet with a sample sheet, or the sheets of two cohorts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from grip_core.data import limits
from grip_core.data.log import Log
from grip_core.data.sheets.matching import KnownIds, is_row_numbering
from grip_core.data.sheets.sheet import Sheet
from grip_core.data.tables.numbers import could_be_numbers
from grip_core.data.vocabulary import missing_among, names_ids, positions_of
from grip_core.errors import InputError
from grip_core.wording import listing, quoted

Links = dict[str, tuple[str, ...]]  # an ID of one sheet -> the IDs of the other that it goes with


def join_sheets(sheets: Sequence[Sheet], log: Log) -> Sheet:
    """No row or value is lost. Where the sheets disagree, a sample has two rows, as if one sheet repeated it."""
    if len(sheets) > 1 and (unnamed := [sheet.name for sheet in sheets if sheet.by_position]):
        raise InputError(f"{quoted(unnamed[0])} has no sample IDs, so it can't be joined to another sample sheet.")
    return reduce(lambda first, second: _join(first, second, log), sheets)


def _id_columns(sheet: Sheet) -> list[str]:
    def holds_ids(position: int, name: str, cells: Sequence[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if names_ids(name) and not name.lower().startswith(("unnamed", "index", "row")):
            return len(set(filled)) > len(filled) / 10
        if not filled or len(set(filled)) <= 0.9 * len(filled):
            return False
        return not could_be_numbers(filled).all() or (position == 0 and not is_row_numbering(name, cells))

    return [name for j, (name, cells) in enumerate(sheet.columns.items()) if holds_ids(j, name, cells)]


def _find_key(first: Sheet, second: Sheet) -> tuple[str, str, Links]:
    """The columns that share most IDs. Numbers can agree by chance, so theirs must have one name too."""
    candidates = []
    for left in _id_columns(first):
        known = KnownIds(first.columns[left])
        for right in _id_columns(second):
            is_namesake = left.casefold() == right.casefold()
            links = known.pair(set(second.columns[right]) - {""}).spellings
            if not links and not is_namesake:
                turned = KnownIds(second.columns[right]).pair(known.ids).spellings
                links = {a: tuple(b for b in turned if a in turned[b]) for found in turned.values() for a in found}
            if is_namesake or (links and not could_be_numbers(list(links)).all()):
                shared = min(len(links), len({name for names in links.values() for name in names}))
                candidates.append(((shared, is_namesake), left, right, links))
    if candidates:
        _, left, right, links = max(candidates, key=lambda candidate: candidate[0])
        if links or first.columns.keys() == second.columns.keys():
            return left, right, links
    raise InputError(
        f"{quoted(first.name)} and {quoted(second.name)} can't be joined, since no column of IDs is in both: they "
        f"have {listing(first.columns, 3)}, and {listing(second.columns, 3)}."
    )


def _join(first: Sheet, second: Sheet, log: Log) -> Sheet:
    left, right, links = _find_key(first, second)
    spelling = {name.casefold(): name for name in first.columns} | {name: name for name in first.columns}
    titles = {name: spelling.get(name) or spelling.get(name.casefold(), name) for name in second.columns}
    others, rows_of = _records(second, titles), positions_of(second.columns[right])
    names = list(dict.fromkeys([*first.columns, *titles.values()]))
    partners = [[row for name in links.get(cell, ()) for row in rows_of.get(name, ())] for cell in first.columns[left]]
    limits.check_limit(quoted(first.name), sum(map(len, partners)) * len(names), limits.MAX_SHEET_CELLS, "joined cells")
    records = []
    for record, rows in zip(_records(first, {}), partners, strict=True):
        records += [version for row in rows for version in _versions(record, others[row], left)] or [record]
    taken = {row for rows in partners for row in rows}
    records += [record for row, record in enumerate(others) if row not in taken]
    how = f"by {listing(dict.fromkeys([left, right]))}" if links else "end to end"
    log.notes.append(f"Joined {quoted(first.name)} and {quoted(second.name)} {how}.")
    separators = {first.separator, second.separator}
    return replace(
        first,
        name=f"{first.name} + {second.name}",
        header=names,
        columns={name: [record.get(name, "") for record in records] for name in names},
        separator=";" if ";" in separators else first.separator if len(separators) == 1 else "\t",
        repeated=first.repeated | {titles[name] for name in second.repeated},
        categories={titles.get(name, name): levels for name, levels in second.categories.items()}
        | {**first.categories},
    )


def _records(sheet: Sheet, titles: dict[str, str]) -> list[dict[str, str]]:
    names = [titles.get(name, name) for name in sheet.columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*sheet.columns.values(), strict=True)]


def _versions(first: dict[str, str], second: dict[str, str], key: str) -> list[dict[str, str]]:
    shared = first.keys() & second.keys() - {key}
    blank = missing_among({first[name] for name in shared})
    merged = second | first | {name: second[name] for name in shared if first[name] in blank}
    other = merged | {name: second[name] for name in shared if second[name]}
    return [merged] if other == merged else [merged, other]
