"""A table with a column of set names and a column of members, one to a cell or joined. Others are passed over."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from grip_core.data.genes.ids import bare, is_accession
from grip_core.data.genes.set_layouts import (
    Evidence,
    Listed,
    TextRows,
    is_filler,
    is_number,
    member_rank,
    name_rank,
    spread,
    without_padding,
)
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables.table import run_on
from grip_core.data.vocabulary import grouped
from grip_core.options.data import ReadOptions
from grip_core.wording import listing, quoted

_WIDEST = 100


@dataclass(frozen=True, eq=False)
class Column:
    """One column of what may be such a table, and what its cells are like."""

    title: str
    cells: Sequence[str]
    evidence: Evidence

    @cached_property
    def distinct(self) -> list[str]:
        return [cell for cell in dict.fromkeys(self.cells) if cell]

    @cached_property
    def repeats(self) -> float:
        """The share of the filled cells that repeat an earlier one."""
        filled = [cell for cell in without_padding(self.cells, ()) if cell]
        return 1 - len(set(filled)) / len(filled) if filled else 0.0

    @cached_property
    def sample(self) -> list[str]:
        return spread(self.distinct)

    @cached_property
    def members(self) -> list[str]:
        return [member for cell in self.sample for member in self.evidence.split(cell)[:30]]

    @cached_property
    def share(self) -> float:
        """How many of its members are known. A few small numbers are weights or clusters, though Entrez has them."""
        if not self.in_matrix and all(is_number(cell) and len(cell) < 3 for cell in self.sample):
            return 0.0
        return self.evidence.share(self.members)

    @property
    def is_joined(self) -> bool:
        return len(self.members) >= 1.5 * len(self.sample) > 0

    @property
    def is_numeric(self) -> bool:
        return all(is_number(cell) or is_filler(cell) for cell in self.sample)

    @property
    def kind(self) -> str:
        """Symbols, Entrez IDs and Ensembl IDs may stand side by side in a table, but not in a set."""
        ids = [bare(member) for member in self.members]
        if sum(map(is_accession, ids)) <= len(ids) / 2:
            return "symbol"
        return "number" if ids[0].isdecimal() else "ENS" if ids[0].startswith("ENS") else "protein"

    def groups_like(self, other: "Column") -> bool:
        return len(set(zip(self.cells, other.cells, strict=True))) == len(set(self.cells)) == len(set(other.cells))

    @property
    def is_blank(self) -> bool:
        return all(map(is_filler, self.sample))

    @property
    def is_merged(self) -> bool:
        """A spreadsheet's merged cells name each set once, on its first row."""
        return self.repeats == 0 and bool(self.cells[0]) and "" in self.cells

    @property
    def in_matrix(self) -> int:
        """The fifths of its members that the matrix has: coarse, so that a few more don't outweigh a title."""
        return round(5 * sum(member in self.evidence.matrix for member in self.members) / max(len(self.members), 1))


class LongTable:
    def __init__(
        self, name: str, cells: TextRows, evidence: Evidence, options: ReadOptions, has_header: bool = False
    ) -> None:
        self._name, self._evidence, self._options = name, evidence, options
        self._rows = _from_header([row for row in cells if len(row) > 1])
        self._has_header = has_header or self._finds_header()
        body = list(zip_longest(*(row[:_WIDEST] for row in self._rows[self._has_header :]), fillvalue=""))
        header = self._rows[0][: len(body)] if self._has_header else []
        self._columns = [
            Column(title or f"column {place + 1}", column, evidence)
            for place, (title, column) in enumerate(zip_longest(header, body, fillvalue=""))
        ]

    def fits(self) -> bool:
        """Whether this is such a table, and not a set in each row or column."""
        if not 2 <= len(self._columns) < _WIDEST:
            return False
        labels = [column for column in self._columns if self._labels(column)]
        lists = [column for column in self._holding if column not in labels]
        is_one_list = len({column.kind for column in lists}) == len(lists)
        members = [column for column in self._columns if member_rank(column.title) is not None]
        names = [column for column in self._columns if name_rank(column.title) is not None]
        if members and names:
            is_joined = any(column.is_joined for column in members)
            # Lists of genes may be called "pathway" and "targets", and a set in each row may have a header.
            return is_joined or any(c.repeats > 0 or (is_one_list and c not in self._holding) for c in names)
        joined = [column for column in lists if column.is_joined]
        if joined and all(column.is_joined or column.is_numeric for column in lists):  # the numbers are sizes
            return len(joined) == 1 or (self._has_header and len(lists) < len(self._columns))
        if not lists:  # nothing is known of the IDs, but names recur
            return len(self._columns) == 2 and bool(labels)
        if self._has_header and not members and len(self._holding) == 2:
            self._ask_if_pairs()
        return bool(labels) and is_one_list and (self._has_header or not self._starts_with_names)

    def read(self, log: Log) -> Listed:
        members = self._chosen("sets_member_column") or self._member_column()
        names = self._chosen("sets_name_column") or self._name_column(members)
        log.notes.append(
            f"Read {self._name} as a table with the sets' names in {quoted(names.title)} "
            f"and their members in {quoted(members.title)}."
        )
        # Among single members, "A;B" is a compound ID, which the matching understands.
        split = {
            cell: self._evidence.split(cell) if members.is_joined or "," in cell or " " in cell else [cell]
            for cell in members.distinct
        }
        sets: dict[str, list[str]] = {}
        for row, cell in zip(self._names_by_row(names, members), members.cells, strict=True):
            for name in filter(None, row):
                sets.setdefault(name, []).extend(split.get(cell, ()))
        return self._merged(sets, log)

    def _merged(self, sets: dict[str, list[str]], log: Log) -> Listed:
        """A name that is typed on every row may be typed in two ways. The commonest is kept."""
        spellings = grouped(sets, lambda name: unicodedata.normalize("NFKC", name).casefold().rstrip("."))
        if twins := [names for names in spellings.values() if len(names) > 1]:
            log.warnings.append(
                f"In {self._name}, names that differ only in letter case or a full stop were taken for one set, "
                f"such as {listing(twins[0])}."
            )
        return [
            (max(names, key=lambda name: len(sets[name])), [member for name in names for member in sets[name]])
            for names in spellings.values()
        ]

    def _names_by_row(self, names: Column, members: Column) -> Sequence[Sequence[str]]:
        """A table with one row for each gene may list several sets in it, joined or in further columns."""
        if names.is_merged:
            return list(zip(run_on(names.cells)))
        if members.repeats > 0 or members.is_joined:
            return list(zip(names.cells))
        lone = set(names.distinct)
        further = [c for c in self._columns if c is not members and not c.is_numeric and lone & set(c.distinct)]
        columns = [names, *(column for column in further if column is not names and column not in self._holding)]
        pieces = _joined_names(names.distinct)
        rows = zip(*(column.cells for column in columns), strict=True)
        return [[name for cell in row for name in pieces.get(cell, [cell])] for row in rows]

    def _finds_header(self) -> bool:
        if len(self._rows) < 2:
            return False
        top, below, evidence = self._rows[0][:_WIDEST], self._rows[1:], self._evidence
        if {self._options.sets_name_column, self._options.sets_member_column} & set(top):
            return True
        if any(member_rank(cell) is not None and cell not in evidence.matrix for cell in top):
            return evidence.share(cell for cell in top if member_rank(cell) is None and name_rank(cell) is None) < 0.6
        if any(len(pieces) > 1 or any(map(evidence.knows, pieces)) for pieces in map(evidence.split, top)):
            return False
        return not any(cell and cell == other for row in below for cell, other in zip(top, row, strict=False))

    @cached_property
    def _holding(self) -> list[Column]:
        """The columns that hold genes."""
        best = max(column.share for column in self._columns)
        return [column for column in self._columns if column.share > best / 3]

    @property
    def _starts_with_names(self) -> bool:
        """Whether each row starts with a name of its own, as in a GMT file."""
        first = self._columns[0]
        return first.repeats == 0 and not (first in self._holding or first.is_numeric or first.is_merged)

    def _labels(self, column: Column) -> bool:
        """Whether a column's cells recur as the names of sets do. Genes that recur are regulators, or just popular."""
        numeric = [other for other in self._columns if other.is_numeric and other not in self._holding]
        are_clusters = numeric == [column] and all(map(str.isdecimal, column.sample))
        if column.is_blank or (column in numeric and not are_clusters):
            return False
        if column in self._holding:
            most = max(other.repeats for other in self._holding)
            return len(self._holding) == 2 and column.repeats == most >= 0.4 and not self._starts_with_names
        return column.repeats > 0.2 or (column is self._columns[0] and column.is_merged and len(self._holding) == 1)

    def _ask_if_pairs(self) -> None:
        first, second = self._holding
        is_full = all(first.cells) and all(second.cells)
        if first.kind == second.kind and is_full and max(first.repeats, second.repeats) > 0.15:
            raise ChoiceNeeded(
                f"In {self._name}, {quoted(first.title)} and {quoted(second.title)} both hold genes, some repeated: "
                "choose 'columns' if each is a set, or 'table' if one names the sets and the other their members.",
                "sets_layout",
                ("columns", "table"),
            )

    def _chosen(self, option: str) -> Column | None:
        title = getattr(self._options, option)
        found = next((column for column in self._columns if column.title == title), None)
        if title is not None and found is None:
            titles = [column.title for column in self._columns]
            raise ChoiceNeeded(f"{self._name} has no column {quoted(title)}; it has {listing(titles)}.", option, titles)
        return found

    def _member_column(self) -> Column:
        others = [column for column in self._columns if column.title != self._options.sets_name_column]
        found = [column for column in others if column.share > 0 and not self._labels(column)]
        titled = [c for c in others if member_rank(c.title) is not None and (c.share > 0 or not found)]
        if titled:  # of several kinds of ID, the one that the matrix has
            merit = {c: (c.in_matrix, c.share > 0, -(member_rank(c.title) or 0)) for c in titled}
            best = max(titled, key=merit.__getitem__)
            alternatives = [c for c in titled if merit[c] == merit[best] and (c is best or not c.groups_like(best))]
        else:
            found = found or [column for column in others if not self._labels(column)][-1:] or others[-1:]
            best = max(found, key=lambda c: (c.in_matrix, c.share * len(c.members), c.kind == "symbol"))
            alternatives = [c for c in found if c.share * len(c.members) > best.share * len(best.members) / 2]
            alternatives = [column for column in alternatives if column.is_joined == best.is_joined]
        if len(alternatives := [column for column in alternatives if column.kind == best.kind]) > 1:
            raise self._which("members", "sets_member_column", alternatives)
        return best

    def _name_column(self, members: Column) -> Column:
        others = [c for c in self._columns if c is not members and member_rank(c.title) is None and c.distinct]
        ranks = {column: rank for column in others if (rank := name_rank(column.title)) is not None}
        if members.title.lower() == "target":  # a network, as in decoupler
            ranks |= {column: 0 for column in ranks if column.title.lower() == "source"}
        found = [column for column, rank in ranks.items() if rank == 0]
        if not found:
            words = [column for column in others if column in ranks or not (column.is_numeric or column.is_blank)]
            found = words or [column for column in others if all(map(str.isdecimal, column.sample))]
            if members.is_joined:
                found = [column for column in found if column.repeats == 0] or found
            else:
                found = [column for column in found if not column.groups_like(members)] or found
            found = [column for column in found if len(column.distinct) > 1] or found
            found = [c for c in found if c is found[0] or set(c.distinct).isdisjoint(found[0].distinct)]
        if not found or not all(column.groups_like(found[0]) for column in found[1:]):
            raise self._which("names", "sets_name_column", found or [c for c in self._columns if c is not members])
        names = min(found, key=lambda column: ranks.get(column, 1.5))
        # Of two untitled columns of genes, the regulators are taken to come first, and to recur most.
        is_backwards = names in self._holding and self._columns.index(names) > self._columns.index(members)
        if is_backwards and names not in ranks and self._options.sets_member_column is None:
            raise self._which("members", "sets_member_column", [members, names])
        return names

    def _which(self, what: str, option: str, columns: Sequence[Column]) -> ChoiceNeeded:
        titles = [column.title for column in columns]
        doubt = f"It is unclear which column of {self._name} holds the sets' {what}"
        return ChoiceNeeded(f"{doubt}: choose among {listing(titles, 8)}.", option, titles)


def _from_header(rows: TextRows) -> TextRows:
    """A row that titles both the names and the members is the header, even below another, and even if it recurs."""
    for place, row in enumerate(rows[:2]):
        if all(any(rank(cell) == 0 for cell in row[:_WIDEST]) for rank in (name_rank, member_rank)):
            return [row, *(other for other in rows[place:] if other != row)]
    return rows


def _joined_names(cells: Sequence[str]) -> dict[str, list[str]]:
    """The names in each cell, if some cell joins names that also stand elsewhere."""
    lone = set(cells)
    for mark in ";|,":
        pieces = {cell: [piece.strip() for piece in cell.split(mark)] for cell in cells}
        counts = Counter(piece for names in pieces.values() for piece in names)
        for names in (names for names in pieces.values() if len(names) > 1):
            # A comma may well be part of one name.
            if not lone.isdisjoint(names) and (mark != "," or all(counts[name] > 1 for name in names)):
                return pieces
    return {}
