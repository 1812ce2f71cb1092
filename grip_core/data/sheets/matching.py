"""Match the samples of a sheet to those of a matrix by ID, where one file may spell, wrap or shorten the other's."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

from grip_core.data import limits
from grip_core.data.log import ChoiceNeeded
from grip_core.data.sheets.sheet import Sheet
from grip_core.data.vocabulary import grouped, names_ids, names_sample_ids, positions_of
from grip_core.wording import counted, joined, listing, quoted

_INTEGER = re.compile(r"0*(\d+)([.,]0+)?")
_FILE_ENDING = re.compile(
    r"([._]?(aligned|sortedbycoord|sorted|out))*\.(bam|sam|cram|cel|idat|rcc|f(ast)?q|raw|d|mzx?ml|wiff)(\.gz)?$"
)
_PART = re.compile(r"\d+|[^\W\d_]+|[^\w\s.:/\\()\[\]-]|-$")  # a + or a final - is part of a name, as in CD4+
# Illumina's software adds the row of its own sample sheet to each name, and perhaps a lane and a read.
_ILLUMINA_NAME = re.compile(r"(.+?)_S(\d+)(_L00\d)?(_R[12])?(_001)?([._]\D.*)?")
_MOST_PARTS = 40
_IDS_TRIED = 200
_PAIRS_SHOWN = 6
_NOT_SAMPLES = 200  # as many annotations and totals may lie among the samples

_BARCODE = re.compile(r"(TCGA-[A-Z0-9]{2}-[A-Z0-9]{4}|TARGET-\d\d-[A-Z0-9]{6})(?:-(\d\d)([A-Z])?((?:-[A-Z0-9]+)*))?")
_SEPARATOR = re.compile(r"[-._ ]")
_LETTER_AND_DIGIT = re.compile(r"(?=.*[^\W\d_]).*\d")
_SAMPLE_TYPES = {
    "01": "primary tumour",
    "02": "recurrent tumour",
    "03": "primary blood cancer",
    "06": "metastasis",
    "10": "normal blood",
    "11": "normal tissue",
}


def _without_zeros(name: str) -> str:
    return match[1] if (match := _INTEGER.fullmatch(name)) else name


def _as_r_name(name: str) -> str:
    return _without_zeros(re.sub(r"^X(?=\d)", "", re.sub(r"[^\w.]", ".", name)))


def _without_path(name: str) -> str:
    stem, endings = _FILE_ENDING.subn("", name.casefold())
    return re.split(r"[/\\]", stem)[-1] if endings else stem


def _parts(name: str) -> tuple[str, ...]:
    return tuple(_PART.findall(name.casefold()))


def _abbreviated(name: str) -> tuple[str, ...]:
    return tuple("s" if part == "sample" else part for part in _bare_parts(_without_path(name)))


def _without_signs(name: str) -> tuple[str, ...]:
    return tuple(filter(str.isalnum, _parts(name)))


_WITHOUT_PUNCTUATION = "ignoring punctuation"
# Tried in turn on the IDs that are still unmatched, and accepted only where one ID on each side fits.
_RELAXATIONS: dict[str, Callable[[str], Hashable]] = {
    "ignoring leading zeros": _without_zeros,
    "ignoring letter case": str.casefold,
    "allowing for the way R rewrites names": _as_r_name,
    "ignoring the folders and endings of file names": _without_path,
    _WITHOUT_PUNCTUATION: _parts,
}

_BY_BARCODE = "by the part of their barcodes that both files give"
_UNWRAPPED = "once what all the names share is taken off"
_BY_START = "by the start of the matrix's IDs"
_WITHOUT_ILLUMINA_NUMBER = "without the number that Illumina's software adds to each name"
_BY_ILLUMINA_NUMBER = "by what may be only the number that Illumina's software adds to each name"
_BY_ORDER = "by their order, since R's rewriting made their names alike"
DOUBTFUL_WAYS = (_BY_ILLUMINA_NUMBER, _BY_ORDER)  # the names alone don't settle these


class Pairing(NamedTuple):
    spellings: dict[str, tuple[str, ...]]  # of each ID, among those listed
    relaxed: dict[str, list[str]]  # the IDs that each way matched
    ambiguous: dict[str, list[str]]  # the IDs that fit several of those listed, or fit one that another ID fits too


class KnownIds:
    """IDs, indexed for finding them in a column that may spell them otherwise."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.ids = set(ids) - {""}
        self._indexes: dict[str, dict[Hashable, list[str]]] = {}
        self._barcodes = set(filter(read_barcode, self.ids))

    @cached_property
    def _starts(self) -> dict[str, list[str]]:
        return index_starts(self.ids - self._barcodes)

    def pair(self, listed: set[str]) -> Pairing:
        """An ID that one way finds ambiguous stays unmatched: a looser way could only settle it by accident."""
        pairs = {name: name for name in self.ids & listed}
        relaxed, ambiguous = defaultdict(list), dict[str, list[str]]()
        for how, key in _RELAXATIONS.items():
            if len(pairs) in (len(listed), len(self.ids)):
                break
            if how not in self._indexes:
                self._indexes[how] = grouped(sorted(self.ids), key)
            free = sorted(listed - set(pairs.values()))
            for value, spellings in grouped(free, key).items():
                samples = [sample for sample in self._indexes[how].get(value, ()) if sample not in pairs]
                if how == _WITHOUT_PUNCTUATION and samples and any("-" in name for name in spellings):
                    spellings = _with_signed_twins(spellings, free, samples[0], self._indexes[how])
                if len(samples) == len(spellings) == 1 and samples[0] not in ambiguous:
                    pairs[samples[0]] = spellings[0]
                    relaxed[how].append(samples[0])
                else:
                    ambiguous = dict.fromkeys(samples, spellings) | ambiguous
        how, found = _BY_BARCODE, by_barcode(self._barcodes - pairs.keys(), listed - set(pairs.values()))
        if not pairs and not found:
            how, found = _BY_START, by_start(self._starts, listed)
        if found:
            relaxed[how] = list(found)
        matched = {sample: (spelling,) for sample, spelling in pairs.items()} | found
        return Pairing(matched, dict(relaxed), {name: ambiguous[name] for name in sorted(ambiguous.keys() - matched)})


def _with_signed_twins(spellings: list[str], free: list[str], sample: str, known: Container[Hashable]) -> list[str]:
    """CD25_1 may have lost the + of CD25+_1 as well as the - of CD25-_1, unless the former is another sample's."""
    signed = (name for name in free if "+" in name and _parts(name) not in known)
    return [*spellings, *(name for name in signed if _without_signs(name) == _without_signs(sample))]


@dataclass(frozen=True)
class Match:
    """`spellings` maps an ID of the matrix to what the sheet's column calls it. Only a barcode can have several."""

    sheet: Sheet
    column: str
    spellings: dict[str, tuple[str, ...]]
    relaxed: dict[str, list[str]]
    by_row_number: bool
    ambiguous: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def pairs(self) -> dict[str, str]:
        return {sample: spellings[0] for sample, spellings in self.spellings.items()}

    @cached_property
    def rows(self) -> dict[str, list[int]]:
        """All the sheet's rows for each sample."""
        rows_of = positions_of(self.sheet.columns[self.column])
        return {sample: [row for name in names for row in rows_of[name]] for sample, names in self.spellings.items()}

    @cached_property
    def by_patient(self) -> bool:
        """Whether the column names patients, where the matrix names their samples."""

        def is_patient(name: str) -> bool:
            return (barcode := read_barcode(name)) is not None and not barcode.parts

        shortened = [s for s in self.relaxed.get(_BY_BARCODE, ()) if is_patient(self.pairs[s]) and not is_patient(s)]
        return _BY_START in self.relaxed or len(shortened) > len(self.pairs) / 2

    def paired(self, samples: Iterable[str]) -> str:
        return joined((f"{quoted(sample)} to {quoted(self.pairs[sample])}" for sample in samples), _PAIRS_SHOWN)

    def is_better_than(self, other: "Match") -> bool:
        """Whole IDs win over the starts of IDs, unless they match far fewer samples."""
        if (
            other.by_patient
            and not self.by_patient
            and self.relaxed.keys().isdisjoint([_UNWRAPPED, _BY_ILLUMINA_NUMBER])
        ):
            return len(self.pairs) > len(other.pairs) / 2
        return len(self.pairs) > len(other.pairs) and (other.by_patient or not self.by_patient)


def ambiguity(sheet: Sheet, ambiguous: dict[str, list[str]]) -> str:
    sample, spellings = next(iter(ambiguous.items()))
    shared = ", as could another sample" if len(spellings) == 1 else ""
    return (
        f"{counted(len(ambiguous), 'sample')} of the matrix can't be matched to {quoted(sheet.name)} in only one way: "
        f"{quoted(sample)} could be {' or '.join(map(quoted, spellings[:3]))}{shared}, "
        "so spell the IDs alike in both files."
    )


def disagree(first: Sequence[int] | None, second: Sequence[int] | None) -> bool:
    """Whether two matches give one sample rows that have nothing in common."""
    return first is not None and second is not None and set(first).isdisjoint(second)


def is_row_numbering(name: str, cells: Sequence[str]) -> bool:
    """Row numbers agree between any two files, so they are the weakest of IDs."""
    if not all(cell.isdecimal() and len(cell) < 8 for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    is_unnamed = name.lower() in ("", "unnamed: 0", "index")
    in_sequence = numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return in_sequence or (is_unnamed and max(numbers) <= 2 * len(numbers))


def match_columns(ids: Sequence[str], sheet: Sheet, chosen: str | None, is_wrapped: bool) -> list[Match]:
    """How each column of the sheet that could hold IDs matches these: as whole names, or else inside longer ones."""
    if (
        len(ids) > limits.MAX_SAMPLES + _NOT_SAMPLES
    ):  # most likely the features; if not, exact matches lead to the refusal
        if is_wrapped:
            return []
        ids = list(filter(set().union(*sheet.columns.values()).__contains__, ids))
    known = KnownIds(ids)
    matches = []
    for position, (title, (column, cells)) in enumerate(zip(sheet.header, sheet.columns.items(), strict=True)):
        distinct = set(cells) - {""}
        could_be_ids = len(distinct) >= sum(map(bool, cells)) / 3 or position == 0 or names_ids(title)
        if column == chosen or (chosen is None and could_be_ids):
            found = known.pair(distinct)
            if found.ambiguous:  # parts of these names would be more so
                found = _by_order(ids, cells) or found
            elif is_wrapped:
                found = _by_wrapping(known.ids, distinct, column == chosen or names_sample_ids(title))
            elif len(found.spellings) < min(len(known.ids), len(distinct)):
                found = max(found, _by_illumina_names(known.ids, distinct), key=lambda each: len(each.spellings))
            if found.spellings:
                is_numbering = is_row_numbering(title, cells)
                matches.append(Match(sheet, column, found.spellings, found.relaxed, is_numbering, found.ambiguous))
    return matches


def _by_one_way(how: str, pairs: dict[str, str]) -> Pairing:
    respelt = [sample for sample in pairs if pairs[sample] != sample]
    return Pairing({sample: (pairs[sample],) for sample in pairs}, {how: respelt} if respelt else {}, {})


def _by_order(ids: Sequence[str], cells: Sequence[str]) -> Pairing | None:
    """R reads CD25+_1 and CD25-_1 as CD25._1 and CD25._1.1. Only the files' order says which is which."""
    listed = list(dict.fromkeys(filter(None, cells)))
    seen, rewritten = Counter[str](), {}
    for name in sorted(listed, key=lambda name: _as_r_name(name) != name):  # R leaves valid names as they are
        stem = _as_r_name(name)
        rewritten[f"{stem}.{seen[stem]}" if seen[stem] else stem] = name
        seen[stem] += 1
    pairs = {sample: rewritten[key] for sample in ids if (key := _as_r_name(sample)) in rewritten}
    if list(pairs.values()) != listed:
        return None
    alike = [sample for sample, name in pairs.items() if seen[_as_r_name(name)] > 1]
    return Pairing({sample: (name,) for sample, name in pairs.items()}, {_BY_ORDER: alike}, {}) if alike else None


def _illumina_stems(names: set[str]) -> dict[str, str]:
    """Each name without Illumina's additions, if most names have them, and they still differ without."""
    found = [match for name in sorted(names) if "_S" in name and (match := _ILLUMINA_NAME.fullmatch(name))]
    stems = {match[0]: re.split(r"[/\\]", match[1])[-1] for match in found}
    are_distinct = len(set(stems.values())) == len(stems) and len({match[2] for match in found}) > 1
    return stems if len(stems) > len(names) / 2 and are_distinct else {}


def _by_illumina_names(ids: set[str], listed: set[str]) -> Pairing:
    """Where only one file has Illumina's numbers. If both do, P1_S1 and P1_S2 may be two samples of a patient."""
    ours, theirs = _illumina_stems(ids), _illumina_stems(listed)
    if bool(ours) == bool(theirs):
        return Pairing({}, {}, {})
    samples = grouped(sorted(ids), lambda name: _abbreviated(ours.get(name, name)))
    spellings = grouped(sorted(listed), lambda name: _abbreviated(theirs.get(name, name)))
    fitting = ([*own, *spellings.get(key, ())] for key, own in samples.items() if len(own) == 1)
    return _by_one_way(_WITHOUT_ILLUMINA_NUMBER, {pair[0]: pair[1] for pair in fitting if len(pair) == 2})


def _by_wrapping(ids: set[str], listed: set[str], trust_numbers: bool) -> Pairing:
    """Mouse1_S17 is the sheet's S17 only with a warning, and not at all if it could as well be its S1."""
    pairs = _pair_wrapped(ids, listed, trust_numbers)
    stems = {name: stem for name, stem in _illumina_stems(set(pairs)).items() if _bare_parts(stem)}
    if not stems or not all(_bare_parts(pairs[name])[:-1] in ((), ("s",)) for name in stems):
        return _by_one_way(_UNWRAPPED, pairs)
    if all(_bare_parts(pairs[name])[-1] == _bare_parts(stem)[-1] for name, stem in stems.items()):
        return _by_one_way(_UNWRAPPED, pairs)
    by_number = {_bare_parts(name)[-1]: name for name in listed if _bare_parts(name)}
    others = {name: by_number.get(_bare_parts(stem)[-1], "") for name, stem in stems.items()}
    found = _by_one_way(_BY_ILLUMINA_NUMBER, pairs)
    if len(set(others.values()) - {""}) < len(stems):
        return found
    return found._replace(
        ambiguous={name: [other, pairs[name]] for name, other in others.items() if other != pairs[name]}
    )


def _pair_wrapped(ids: set[str], listed: set[str], trust_numbers: bool) -> dict[str, str]:
    """Pairs in which one file's names hold the other's. Numbers fit by chance, so they must account for nearly all."""
    are_numbers = not any(character.isalpha() for name in listed for character in name)
    if are_numbers and not trust_numbers:
        return {}
    turned = {short: long for long, short in _unwrapped(listed, ids).items()}
    pairs = max(_unwrapped(ids, listed), turned, key=len)
    are_numbers |= all(map(str.isdecimal, pairs))
    sizes = len(ids), len(listed)
    needed = 0.8 * max(sizes) if are_numbers else max(min(sizes) / 2, max(sizes) / 20)
    return pairs if len(pairs) >= max(needed, 3) else {}


def _spans(name: str) -> Iterator[tuple[tuple[str, ...], int, int]]:
    parts = _bare_parts(name)[-_MOST_PARTS:]
    return ((parts, start, end) for end in range(len(parts) + 1) for start in range(end))


def _bare_parts(name: str) -> tuple[str, ...]:
    return tuple(map(_without_zeros, _parts(name)))


def _unwrapped(long: set[str], short: set[str]) -> dict[str, str]:
    """The short name inside each long one, where nearly all have the same wrapping, but for its numbers."""
    inner = grouped(short, lambda name: _bare_parts(_without_path(name)))
    wrappings: dict[Hashable, list[tuple[str, str]]] = defaultdict(list)
    for name in sorted(long):
        for parts, start, end in _spans(name):
            if len(found := inner.get(parts[start:end], [])) == 1:
                is_number = all(map(str.isdecimal, parts[start:end]))
                around = ["0" if part.isdecimal() and not is_number else part for part in parts]
                wrappings[tuple(around[:start]), tuple(around[end:])].append((name, found[0]))
    one_to_one = [dict(pairs) for pairs in wrappings.values() if len({found for _, found in pairs}) == len(pairs)]
    holders = {name for pairs in wrappings.values() for name, _ in pairs}
    fitting = [pairs for pairs in one_to_one if len(pairs) >= 0.9 * len(holders)]
    if len(fitting) == 1:
        return fitting[0]
    # Files may lie in several folders, or come from runs of several names. Then each must hold just one ID.
    every = [pair for pairs in wrappings.values() for pair in pairs]
    are_codes = all(_LETTER_AND_DIGIT.match(found) for _, found in every)
    is_complete = len(every) == len(holders) == len({found for _, found in every}) == len(short)
    return dict(every) if are_codes and is_complete and all(re.search(r"[/\\]", name) for name in holders) else {}


def with_joined_ids(sheet: Sheet, sides: Iterable[Sequence[str]]) -> Sheet | None:
    """The sheet with one more column, where two or three of its own make up the samples' names: a chip and a place."""
    spans = {parts[start:end] for ids in sides for name in ids[:_IDS_TRIED] for parts, start, end in _spans(name)}
    texts = {name: [cell.removesuffix(".0") for cell in cells] for name, cells in sheet.columns.items()}
    pieces = {name: list(map(_bare_parts, cells)) for name, cells in texts.items() if len(set(cells)) > 1}
    hits = {name: sum(piece in spans for piece in own) for name, own in pieces.items()}
    useful = sorted((name for name in hits if hits[name] >= 3), key=lambda name: -hits[name])[:6]
    fits = {
        names: len({sum(row, ()) for row in zip(*(pieces[name] for name in names), strict=True) if all(row)} & spans)
        for count in (2, 3)
        for names in permutations(useful, count)
    }
    best = max(fits, key=fits.__getitem__, default=())
    if not best or fits[best] < 3:
        return None
    title, cells = " + ".join(best), list(map("_".join, zip(*(texts[name] for name in best), strict=True)))
    return replace(sheet, header=[*sheet.header, title], columns={**sheet.columns, title: cells})


def best_match(matches: Sequence[Match], may_ask: bool = True) -> Match | None:
    """The column that matches most IDs. Another that would pair the samples differently is a question."""
    # A sheet that names samples means just those, and not their patients' other samples.
    if any(not match.by_patient and len(match.pairs) > 2 for match in matches):
        matches = [match for match in matches if not match.by_patient]
    most = max((len(match.pairs) for match in matches), default=0)
    serious = [match for match in matches if len(match.pairs) > most / 2]
    # Numbers such as ages can fit numeric IDs by chance, but they repeat.
    serious = [
        match for match in serious if _is_unique(match) or (names_sample_ids(match.column) and len(match.pairs) == most)
    ] or serious
    serious = [
        match for match in serious if not (match.by_row_number and match.column.startswith("column "))
    ] or serious
    if not serious:
        return None
    best = max(serious, key=lambda match: (len(match.pairs), -sum(map(len, match.rows.values()))))
    alternatives = [m.column for m in serious if any(disagree(best.rows.get(s), rows) for s, rows in m.rows.items())]
    if alternatives and may_ask:
        columns = [best.column, *alternatives]
        raise ChoiceNeeded(
            f"The columns {listing(columns)} of {quoted(best.sheet.name)} each hold the matrix's sample IDs, "
            "in different orders: choose the one that names the samples.",
            "samples_id_column",
            columns,
        )
    return best


def _is_unique(match: Match) -> bool:
    spellings = set(match.pairs.values())
    return sum(cell in spellings for cell in match.sheet.columns[match.column]) <= 1.05 * len(spellings) + 1


class Barcode(NamedTuple):
    """`parts` are the sample's type, its vial, its portion and so on, as far as the barcode goes."""

    patient: str
    parts: tuple[str, ...]

    @property
    def sample_type(self) -> str:
        return _SAMPLE_TYPES.get(self.parts[0], f"type {self.parts[0]}") if self.parts else ""

    @property
    def is_normal(self) -> bool:
        return bool(self.parts) and self.parts[0].startswith("1")


def read_barcode(name: str) -> Barcode | None:
    """In any letter case, and with R's dots or with underscores."""
    if name[:1] not in ("T", "t") or not (found := _BARCODE.fullmatch(_SEPARATOR.sub("-", name.upper()))):
        return None
    patient, kind, vial, rest = found.groups("")
    return Barcode(patient, tuple(filter(None, (kind, vial, *rest.split("-")))))


def by_barcode(samples: Iterable[str], listed: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """For each sample, the listed barcodes that agree with it furthest. A tumour never matches a normal sample."""
    of_patient = defaultdict(list)
    for name in sorted(listed):
        if barcode := read_barcode(name):
            of_patient[barcode.patient].append((name, barcode.parts))
    found = {}
    for sample in sorted(samples) if of_patient else ():
        if barcode := read_barcode(sample):
            depths = {name: _shared(barcode.parts, parts) for name, parts in of_patient[barcode.patient]}
            if (deepest := max(depths.values(), default=-1)) >= 0:
                found[sample] = tuple(name for name, depth in depths.items() if depth == deepest)
    return found


def _shared(first: tuple[str, ...], second: tuple[str, ...]) -> int:
    """How many leading parts agree; −1 for different types of sample."""
    agree = [a == b for a, b in zip(first, second, strict=False)]
    return -1 if agree[:1] == [False] else [*agree, False].index(False)


def index_starts(samples: Iterable[str]) -> dict[str, list[str]]:
    """The samples under each start of their IDs that could be an ID itself: P07 for P07-T1, but not 7 for 7.1."""
    index = defaultdict(list)
    for sample in sorted(samples):
        for separator in _SEPARATOR.finditer(sample):
            if _LETTER_AND_DIGIT.match(start := sample[: separator.start()]):
                index[start].append(sample)
    return index


def by_start(starts: dict[str, list[str]], listed: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """For each sample, the longest listed ID that it starts with."""
    return {sample: (name,) for name in sorted(listed, key=len) for sample in starts.get(name, ())}
