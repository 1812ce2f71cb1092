"""Which cells of a gene-set file are members, and so whether it has a set in each row, in each column, or a grid."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from functools import cache, cached_property
from itertools import zip_longest

from grip_core.data.genes.ids import ALIAS, look_up, names_a_gene, parts
from grip_core.data.genes.matching import FeatureNames
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.vocabulary import plain_words
from grip_core.errors import InputError
from grip_core.wording import counted, listing, quoted

TextRows = Sequence[Sequence[str]]  # rows, none of which ends in an empty cell
Listed = list[tuple[str, Sequence[str]]]  # each set's name and the cells of its members

_FILLER = re.compile(r"|na|n/a|nan|none|null|[-.]+|desc(r|ription)?\W?\d*|(https?|ftp)://.*|GO:\d{7}", re.IGNORECASE)
_FRACTION = r"[-+]?(?:\d*\.\d+(?:e[-+]?\d+)?|\d+e[-+]\d+)|[-+]\d+"
_WEIGHT = re.compile(
    rf"(?:, ?(?:{_FRACTION}|\d+)?|[:=](?:{_FRACTION})| ?[(\[](?:{_FRACTION}|[-+1])[)\]])$", re.IGNORECASE
)
_WHOLE_WEIGHT = re.compile(r"(.+)[:=]\d+")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_WRAPPING = re.compile(r"^c?[\[({]|[\])}]$")
_SAMPLE = 300
_PADDING = {"NA", "NaN", "nan", "#N/A", "<NA>", "None", "NULL"}

# What the columns of a table of gene sets are usually called. A lower rank is a surer sign.
_SET = "gs|set|gene ?set|term|pathway|path|signature|module|cluster|regulon|program|cell ?type|complex|go( term)?"
_NAMES = (
    rf"({_SET})s?( ?(name|label|title|colou?r)s?)?|standard name|tf|regulator",
    rf"({_SET}) ?(id|ids|accession)|ont|id|name|group|list|label|category|annotation",
    rf"(({_SET}) )?description|source|collection",
)
_GENE = "gene|symbol|member|target|feature|protein|probe|marker|snp|variant|metabolite"
_MEMBERS = (
    rf"((hgnc|hugo|mgi|gene|target|member|mapped|external) ?)*({_GENE})s?( ?(name|symbol|list)s?)?",
    rf"((human|mouse|db|source|target|hgnc|ncbi|entrez|ensembl) )?({_GENE}|entrez|ensembl|uniprot|ncbi)s?"
    r"( ?(gene|id|symbol)s?)*|core enrichment|leading ?edge",
)

# With a name and a description, with a name, and with neither.
BY_ROW = ("gmt", "rows", "unnamed-rows")
BY_COLUMN = ("gmx", "columns", "unnamed-columns")
_NUMBERINGS = (("V", 1), ("V", 2), ("X", 1), ("X", 2), ("", 0), ("", 1))

GRIDS = ("grid-genes-in-rows", "grid-genes-in-columns")
_GRID_ROWS = 2_000  # that are looked at first
_MOSTLY = 0.8
_IN, _OUT = {"true", "x", "yes"}, {"false", "no"}
_BLANKS = {"", *_PADDING}


def is_filler(cell: str) -> bool:
    """Whether a cell is what tools put in place of a description."""
    return bool(_FILLER.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def spread(cells: Iterable[str]) -> list[str]:
    """A sample of the filled cells, from first to last."""
    filled = [cell for cell in cells if cell]
    return filled[:: len(filled) // _SAMPLE + 1]


def without_padding(members: Sequence[str], features: Container[str]) -> Sequence[str]:
    """R and pandas fill short sets up with NA."""
    end = len(members)
    while end and (not members[end - 1] or (members[end - 1] in _PADDING and members[end - 1] not in features)):
        end -= 1
    return members[:end]


class Evidence:
    """Which cells are members: the matrix says, and so do the bundled gene IDs."""

    def __init__(self, cells: TextRows, genes: FeatureNames | None) -> None:
        self._cells = cells
        self._has_matrix = genes is not None
        self.matrix = genes or FeatureNames([], {}, {}, [])
        self._verdicts: dict[str, bool] = {}

    def member(self, cell: str) -> str:
        """A member's cell without its weight, as in Enrichr's "TP53,1.0"."""
        if cell.isalnum() or cell in self.matrix:
            return cell
        if (whole := _WHOLE_WEIGHT.fullmatch(cell)) and whole[1][:3] != "chr" and self._is_gene(whole[1]):
            return whole[1]
        return _WEIGHT.sub("", cell)

    def split(self, cell: str) -> list[str]:
        """The members that are joined in one cell of a table."""
        if cell.isalnum() or cell in self.matrix or "//" in cell:
            return [cell] if cell else []
        text = _WRAPPING.sub("", cell) if _WRAPPING.match(cell) else cell
        for mark in ";|,/ ":
            pieces = [piece for raw in text.split(mark) if (piece := raw.strip(" '\""))]
            if len(pieces) > 1 and self._are_joined(pieces, mark):
                return [self.member(piece) for piece in pieces]
        return [self.member(text.strip("'\""))]

    def knows(self, cell: str) -> bool:
        """Whether a cell holds a member. In a file of unknown IDs, those that look like the rest do."""
        if cell in self.matrix or self._has_genes:
            return self._is_gene(self.member(cell))
        return not is_filler(cell) and not is_number(cell) and (cell in self._inner or _shape(cell) in self._shapes)

    def share(self, cells: Iterable[str]) -> float:
        sample = spread(cells)
        return sum(map(self.knows, sample)) / max(len(sample), 1)

    def _are_joined(self, pieces: Sequence[str], mark: str) -> bool:
        numbers = sum(map(is_number, pieces))
        if 0 < numbers < len(pieces) and (len(pieces) == 2 or mark != " "):
            return mark == ";" or (mark == "," and 2 * numbers < len(pieces))  # else a weight, or SYMBOL|entrez
        if numbers == len(pieces):
            return all(map(str.isdecimal, pieces))
        known = sum(self._is_gene(self.member(piece)) for piece in pieces[:50])
        if mark == " ":
            return known > 0.5 * len(pieces[:50]) and not self._is_gene(" ".join(pieces))
        return known > 0 or (mark != "/" and not any(" " in piece for piece in pieces))

    def _is_gene(self, text: str) -> bool:
        if text not in self._verdicts:
            self._verdicts[text] = self._judge(text)
        return self._verdicts[text]

    def _judge(self, text: str) -> bool:
        if text in self.matrix:
            return True
        if is_filler(text) or (is_number(text) and not self._lists_numbers):
            return False
        if self._has_matrix and self.matrix.finds(text):
            return True
        return any(map(names_a_gene, parts(text))) or (not self._has_matrix and len(look_up(ALIAS, text)) == 1)

    @cached_property
    def _sample(self) -> list[str]:
        rows = self._cells[:: len(self._cells) // 2_000 + 1]
        return spread(dict.fromkeys(cell for row in rows for cell in row[:40]))

    @cached_property
    def _lists_numbers(self) -> bool:
        """A few numbers are weights, sizes or clusters. Entrez IDs are many."""
        pieces = {piece.removesuffix(".0") for cell in self._sample for piece in re.split(r"[;,|/ ]", cell)[:20]}
        words = [piece for piece in pieces if piece[:1].isupper() and not piece.istitle()]
        return sum(map(str.isdecimal, pieces)) > len(words) / 2

    @cached_property
    def _has_genes(self) -> bool:
        known = sum(any(map(self._is_gene, self.split(cell))) for cell in self._sample)
        return known > 0 if self._has_matrix else known > len(self._sample) / 5

    @cached_property
    def _inner(self) -> set[str]:
        """The cells that are members by row and by column alike."""
        return {cell for row in self._cells[2:] for cell in row[2:]}

    @cached_property
    def _shapes(self) -> set[str]:
        last = [row[-1] for row in self._cells[1:] if len(row) > 1]
        shapes = Counter(map(_shape, spread(self._inner or last)))
        return {shape for shape, count in shapes.items() if "9" in shape and count > shapes.total() / 10}


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", cell)


def name_rank(title: str) -> int | None:
    return _rank(title, _NAMES)


def member_rank(title: str) -> int | None:
    return _rank(title, _MEMBERS)


def _rank(title: str, patterns: tuple[str, ...]) -> int | None:
    words = plain_words(title)
    return next((rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, words)), None)


def is_plain_gmt(cells: TextRows) -> bool:
    """Whether every second cell is plainly a description, as in most GMT files. This needs no gene IDs."""
    rows = [row for row in cells if len(row) > 1]
    is_described = all(row[0] and is_filler(row[1]) for row in rows)
    is_ragged = any(len(row) > len(rows[0]) for row in rows)
    is_wide = len(rows[0]) > 5 and all(rows[0][2:])
    return is_described and not _names_recur(rows) and (is_wide or (is_ragged and len(rows[0]) > 2))


def _names_recur(rows: TextRows) -> bool:
    return len(rows) > 3 and len({row[0] for row in rows}) < 0.6 * len(rows)


def choose_wide(name: str, cells: TextRows, evidence: Evidence, declared: set[str], log: Log) -> str:
    """`declared` holds "gmt" or "gmx", if the file's name does."""
    by_column = _is_by_column(name, cells, evidence, declared)
    described, named, unnamed = BY_COLUMN if by_column else BY_ROW
    lines = [line for line in _lines(cells, by_column, evidence) if len(line) > 1]
    if not by_column and "gmt" not in declared and _names_recur(lines):
        raise ChoiceNeeded(
            f"Many rows of {name} start alike: choose 'table' if each gives a set one member, "
            "or 'rows' or 'gmt' if each is a whole set.",
            "sets_layout",
            ("table", "rows", "gmt"),
        )
    seconds = [_second_cell(line, evidence) for line in lines]
    if (
        "description" not in seconds
        and described not in declared
        and _are_members([line[0] for line in lines], evidence)
    ):
        raise ChoiceNeeded(
            f"Each set in {name} starts with a gene, such as {quoted(lines[0][0])}: "
            f"choose {named!r} if that is its name, or {unnamed!r} if it is a member.",
            "sets_layout",
            (named, unnamed),
        )
    genes = [line for line, second in zip(lines, seconds, strict=True) if second == "gene"]
    if not genes:
        return described
    rest = evidence.share(cell for line in lines for cell in line[2:12])
    are_usual = len(genes) > rest * len(lines) / 2
    echo_names = all(line[1] in re.split(r"[\W_]+", line[0]) for line in genes) and described in declared
    if "description" not in seconds and are_usual and not echo_names:
        return named
    doubtful = [line for line in genes if line[1] not in line[2:]]
    if not doubtful:
        return described
    if described in declared and len(genes) < len(lines) / 10:
        log.warnings.append(
            f"In {name}, the description of {counted(len(doubtful), 'set')} is a gene, and was not taken for a "
            f"member: {listing(line[0] for line in doubtful)}."
        )
        return described
    raise ChoiceNeeded(
        f"In {name}, {quoted(doubtful[0][1])} follows the name {quoted(doubtful[0][0])}: "
        f"choose {described!r} if it is a description, or {named!r} if it is a member.",
        "sets_layout",
        (described, named),
    )


def read_wide(cells: TextRows, layout: str, evidence: Evidence) -> Listed:
    lines = _lines(cells, layout in BY_COLUMN, evidence)
    if layout.startswith("unnamed"):
        return [(f"set {number}", line) for number, line in enumerate(lines, start=1)]
    if layout in ("gmt", "gmx"):
        return [(line[0], line[2:]) for line in lines]
    return [(line[0], line[1 + (len(line) > 1 and _is_prose(line[1], evidence)) :]) for line in lines]


def _lines(cells: TextRows, by_column: bool, evidence: Evidence) -> list[Sequence[str]]:
    """Each set's cells. Titles and footers are lone cells, but by column so is the end of a long first set."""
    lines: list[Sequence[str]]
    if by_column:
        lines = [column for column in zip_longest(*cells, fillvalue="") if any(column)]
    else:
        lines = [row for row in cells if len(row) > 1]
        lines = lines[1:] if len(lines) > 1 and _is_header(lines[0], evidence) else lines
    return [[*line[:2], *without_padding(line[2:], evidence.matrix)] for line in lines]


def _is_header(row: Sequence[str], evidence: Evidence) -> bool:
    """Such as "set, description, gene 1, gene 2", or R's "V1, V2, V3"."""
    if row[-1] in evidence.matrix:
        return False
    is_numbered = any(
        list(row[1:]) == [f"{stem}{start + n}" for n in range(len(row) - 1)] for stem, start in _NUMBERINGS
    )
    is_titled = any(member_rank(cell.rstrip("0123456789")) is not None for cell in row[1:4])
    return (is_titled or is_numbered) and (row[0] in ("", "V1", "X1", "0") or name_rank(row[0]) is not None)


def _is_prose(cell: str, evidence: Evidence) -> bool:
    return cell not in evidence.matrix and (is_filler(cell) or (" " in cell and not evidence.knows(cell)))


def _second_cell(line: Sequence[str], evidence: Evidence) -> str:
    """Whether the cell after a set's name is a "description", a "gene" or "unknown"."""
    name, cell, *rest = line
    if is_filler(cell) and (cell not in evidence.matrix or cell.upper() == "NA"):
        return "description"
    if cell == name or _is_prose(cell, evidence):
        return "description"
    if is_number(cell) and rest and (cell == str(len(rest)) or not is_number(evidence.member(rest[-1]))):
        return "description"  # a size or a score
    return "gene" if evidence.knows(cell) else "unknown"


def _are_members(names: Sequence[str], evidence: Evidence) -> bool:
    return len(names) > 0 and evidence.share(names) >= 0.5 and all(names)


def _is_by_column(name: str, cells: TextRows, evidence: Evidence, declared: set[str]) -> bool:
    """A layout is ruled out by a set with no name. Otherwise names and descriptions are the cells that aren't genes."""
    top, rows = cells[0], [row for row in cells if row]
    if _is_header(top, evidence) or len(rows) == 1:
        return False
    is_overhung = any(len(row) > len(top) for row in rows)
    if not is_overhung and not all(row[0] for row in rows):
        return True
    left = [row[0] for row in rows[1:]]
    inner = evidence.share(cell for row in rows[1:] for cell in row[1:40])
    lead = (evidence.share(left) - evidence.share(top[1:])) / max(inner, 0.1)
    if is_overhung:  # by column, some set has no name: rows, unless the genes say otherwise
        if lead < 0.6 or "gmt" in declared:
            return False
        lead, declared = 0, set()
    elif abs(lead) < 0.3:
        # Descriptions tell next, and then gaps, which only the shorter of several columns leave.
        second_row = [*cells[1], *[""] * (len(top) - len(cells[1]))]
        lead = _described(second_row[2:] or second_row[1:]) - _described([row[1] for row in rows[2:] if row[1:]])
        lead += any("" in row[2:] for row in rows[2:]) + (len(top) == 2 and len(rows) > 2) - is_filler(top[1])
    if len(declared) == 1 and (abs(lead) < 0.3 or (abs(lead) < 0.6 and min(len(rows), len(top)) < 5)):
        return "gmx" in declared
    if abs(lead) < 0.3:
        raise ChoiceNeeded(
            f"It is unclear whether {name} has a gene set in each row or in each column: choose 'rows' or 'columns' "
            "if the genes follow each name at once, and 'gmt' or 'gmx' if a description comes between.",
            "sets_layout",
            (*BY_ROW, *BY_COLUMN),
        )
    return lead > 0


def _described(cells: Sequence[str]) -> float:
    return sum(is_filler(cell) or " " in cell for cell in cells) / max(len(cells), 1)


def _is_member(cell: str) -> bool | None:
    """What a grid's cell says; None if it is no mark."""
    if is_number(cell):
        return {0.0: False, 1.0: True}.get(float(cell.replace(",", ".")))
    return True if cell.lower() in _IN else False if cell.lower() in _OUT or cell in _BLANKS else None


def _shares_of_marks(cells: TextRows) -> dict[int, float]:
    """Of each column's filled cells, after the first column and below the first row."""
    shares = {}
    for place, column in enumerate(zip_longest(*cells[1:], fillvalue="")):
        counts = Counter(cell for cell in column if cell not in _BLANKS)
        if place and counts:
            shares[place] = sum(n for cell, n in counts.items() if _is_member(cell) is not None) / counts.total()
    return shares


def is_grid(cells: TextRows) -> bool:
    """A grid may have slips, or a column of remarks. A table that names its sets may have columns of flags."""
    shares = _shares_of_marks([row[:_SAMPLE] for row in cells[:_GRID_ROWS]]).values()
    marked = sum(share > _MOSTLY for share in shares)
    if shares and min(shares) == 1:
        return min(_shares_of_marks(cells).values()) == 1 or marked > 1
    return marked > max(len(shares) / 2, 1) and all(name_rank(title) is None for title in cells[0][1:])


def choose_grid(name: str, cells: TextRows, evidence: Evidence) -> str:
    lead = evidence.share(row[0] for row in cells[1:] if row) - evidence.share(cells[0][1:])
    if abs(lead) < 0.2:
        message = f"It is unclear where {name} has its genes: choose {GRIDS[0]!r} or {GRIDS[1]!r}."
        raise ChoiceNeeded(message, "sets_layout", GRIDS)
    return GRIDS[lead < 0]


def read_grid(name: str, cells: TextRows, layout: str, log: Log) -> Listed:
    width = max(map(len, cells))
    titles = cells[0] if len(cells[0]) == width else ["", *cells[0]]  # R's header is one cell short
    shares = _shares_of_marks(cells)
    kept = {place: title for place, title in enumerate(titles) if place and shares.get(place, 1) > 1 - _MOSTLY}
    if passed_over := [title for place, title in enumerate(titles) if place and place not in kept]:
        log.notes.append(f"Not used from {name}, since they hold no marks of membership: {listing(passed_over)}.")
    is_member, pairs = cache(_is_member), []
    for row in cells[1:]:
        for place, cell in enumerate(row):
            if place in kept and is_member(cell) is None:
                raise InputError(
                    f"{name} marks members with 1 and others with 0, but has {quoted(cell)} in the row "
                    f"{quoted(row[0])} and the column {quoted(kept[place])}."
                )
            if place in kept and is_member(cell):
                pairs.append((kept[place], row[0]) if layout == GRIDS[0] else (row[0], kept[place]))
    sets: dict[str, list[str]] = {title: [] for title in kept.values()} if layout == GRIDS[0] else {}
    for title, member in pairs:
        sets.setdefault(title, []).append(member)
    return list(sets.items())


def refuse_measurements(name: str, cells: TextRows, evidence: Evidence) -> None:
    """Fractions are no IDs. Nor are whole numbers that stand beside genes, under a row of names."""
    sample = [cell for row in cells[1:50] for cell in row[1:50] if cell]
    numbers = [cell for cell in sample if is_number(cell)]
    fractions = [cell for cell in numbers if not cell.removesuffix(".0").isdecimal()]
    genes = [row[0] for row in cells[1:50] if row and not is_number(row[0])]
    are_counts = len(numbers) == len(sample) > 0 and not any(map(is_number, cells[0])) and evidence.share(genes) > 0.5
    has_scores = len(cells[0]) > 2 and is_number(cells[0][1])  # in place of descriptions
    if are_counts or len(fractions) > len(sample) / (2 if has_scores else 4):
        raise InputError(f"{name} holds measurements such as {quoted((fractions or numbers)[0])}, not gene sets.")
