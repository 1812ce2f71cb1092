"""Gene IDs: their spellings, the bundled maps to human and mouse symbols, and which genes a list of IDs stands for."""

import gzip
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from grip_core.data.vocabulary import NO_NAME
from grip_core.resources import ASSETS

_JOINT = re.compile(r"\s*(?:/{2,3}|[;|,])\s*")
_PAIR = re.compile(r"(\S+) ?\((\w[\w.]*)\)|(ENS[A-Z]*G[\d.]+)[_: ]+(?!PAR_Y)(\S+)|(\S+?)[_:](ENS[A-Z]*G[\d.]+)")
_UNIPROT = r"[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2}"
# A locus such as AT1G01010. The numbers after a GenBank clone, such as AC012345.2, tell different genes apart.
_LOCUS = r"(?![A-Z]{1,2}\d+\.|[A-Z]{4}\d{8}\.)[A-Za-z][\w.]*[A-Za-z]\d{5,}"
_VERSIONED = re.compile(
    rf"(ENS[A-Z]*\d{{11}}|[NX][MRP]_\d+)(?:\.\d+)?(?:_PAR_Y|_at)?|({_UNIPROT})-\d+|(\d+)\.0"
    rf"|({_LOCUS})(?:(?:\.\d+)+|_[TP]\d+)"
)
_PREFIXED = re.compile(r"(?:[Gg]ene[-:.]|(?:rna|transcript)[-:]|(?:GRC[hm]|hg|mm)\d\d[-_]+)([A-Za-z]\S+)")
_TRANSCRIPT = re.compile(r"(\S+)[-.][02]\d\d")  # as Ensembl names them: ADM-201
_ENSEMBL = re.compile(r"ENS[A-Z]*\d{11}")
_ACCESSION = re.compile(rf"{_ENSEMBL.pattern}|\d+|{_UNIPROT}")
_PART = re.compile(r"(?!.*__)[A-Za-z\d][\w.@/-]*")  # not prose, a chemical's name or a rank of a taxonomy

Genes = tuple[str, ...]  # official symbols; more than one where an ID is ambiguous

SYMBOL, ENSEMBL, ENTREZ, UNIPROT, ALIAS = "symbol", "Ensembl ID", "Entrez ID", "UniProt ID", "alias"
_PRECEDENCE = (SYMBOL, ENSEMBL, ENTREZ, UNIPROT, ALIAS)
_ANYTHING = re.compile(r"[A-Z]\d*")  # aliases such as X3 and G6 are also what people call any variable
_SAMPLE = 2_000
_UNMAPPED = {
    r"ENS[A-Z]*T\d{11}": "Ensembl transcript IDs",
    r"ENS[A-Z]*P\d{11}": "Ensembl protein IDs",
    r"ENS(?!G|MUSG)[A-Z]+G\d{11}|FBgn\d+|WBGene\d+|AT[1-5CM]G\d{5}|Y[A-P][LR]\d{3}[CW].*": "IDs of another species",
    r"[NX][MRP]_\d+": "RefSeq IDs",
    r".+_(at|st)|TC\w+\.(hg|mm)\.\d": "Affymetrix probe IDs",
    r"ILMN_\d+": "Illumina probe IDs",
    r"A_\d\d_P\d+": "Agilent probe IDs",
}
_LARGE_FAMILY = re.compile(r"(slc|znf|zfp|rp[ls]|cd|il|tmem|ccl|cxcl|mapk|rab|col|cyp|hsp[ab]|psm[a-d])\d\w*", re.I)
_SITES = {r"cg\d{8}": "methylation probe IDs", r"rs\d+(_[ACGT]+)?": "IDs of variants"}
_GENES_TRIED = 200
_ANY_CODE = re.compile(r"\d+|[A-Z]\d\d?")  # 7 is an Entrez ID and C3 a gene, but so is many a sample called

Spellings = Sequence[Sequence[str]]  # the bare IDs of one thing, column by column, its own first


def bare(text: str) -> str:
    """An ID without its version, its isoform or transcript's number, or the prefix of a GFF file or a genome."""
    if text.isalnum():
        return text
    if found := _PREFIXED.fullmatch(text):
        text = found[1]
    if (found := _TRANSCRIPT.fullmatch(text)) and _is_symbol(found[1]):  # miR-203 has that form too
        return found[1]
    found = _VERSIONED.fullmatch(text)
    return found[found.lastindex or 0] if found else text


def is_accession(text: str) -> bool:
    """Whether a bare ID has the form of an Ensembl, Entrez or UniProt ID."""
    return bool(_ACCESSION.fullmatch(text))


def is_compound(text: str) -> bool:
    return parts(text) != (bare(text.strip()),)


def parts(text: str) -> tuple[str, ...]:
    """The bare IDs in `A /// B`, `A;B`, `TP53|7157` or `TP53 (7157)`; of a plain ID, itself."""
    text = text.strip()
    if text.isalnum():
        return (text,)
    pieces = _JOINT.split(text)
    if len(pieces) == 1:
        pair = _PAIR.fullmatch(text)
        return tuple(bare(piece) for piece in (pair.groups() if pair else pieces) if piece)
    ids = [bare(piece) for piece in pieces if _PART.fullmatch(piece)]
    if "//" not in text and "|" not in text and len(ids) < sum(map(bool, pieces)):
        return (text,)  # as in "PC 34:1;O2"
    words = [piece for piece in ids if not piece.isdigit()]
    # Among several fields, or before a comma, a number is more likely a length or a position than an Entrez ID.
    return tuple(dict.fromkeys(words if words and (len(pieces) > 2 or "," in text) else ids))


def parts_of_each(ids: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """The `parts` of a list's IDs. A number beside a name is an ID only where most names have one of their own.

    Otherwise it is a fragment, such as the concentration in the control `POS_D(2)` or the length of the lipid `CE(18)`.
    """
    found = {text: parts(text) for text in ids}
    compounds = {text: pieces for text, pieces in found.items() if len(pieces) > 1}
    mixed = {text: pieces for text, pieces in compounds.items() if len(set(map(str.isdigit, pieces))) > 1}
    pieces = {piece for each in mixed.values() for piece in each}
    numbers = sum(map(str.isdigit, pieces))
    if min(numbers, len(pieces) - numbers) > len(found) / 2:
        return found
    return found | {text: tuple(piece for piece in each if not piece.isdigit()) for text, each in mixed.items()}


def bundled_rows(name: str) -> list[str]:
    return gzip.decompress((ASSETS / "genes" / f"{name}.tsv.gz").read_bytes()).decode().splitlines()


class _SymbolTable:
    """A bundled table whose first column holds symbols. It is kept as text, since few columns are ever needed."""

    def __init__(self, name: str) -> None:
        self._name = name

    @cached_property
    def symbols(self) -> dict[str, str]:
        """Keyed in capitals."""
        return {symbol if symbol.isupper() else symbol.upper(): symbol for symbol in self._symbols}

    @cached_property
    def _symbols(self) -> list[str]:
        return [row.partition("\t")[0] for row in self._rows]

    @cached_property
    def _rows(self) -> list[str]:
        return bundled_rows(self._name)

    def _column(self, place: int) -> Iterator[str]:
        return (row.split("\t", place + 1)[place] for row in self._rows)

    def _genes_by(self, cells: Iterable[str]) -> dict[str, Genes]:
        genes: dict[str, Genes] = {}
        for own, cell in zip(self._alone, cells, strict=True):
            for key in cell.split():
                if (known := genes.setdefault(key, own)) is not own and own[0] not in known:
                    genes[key] = known + own
        return genes

    @cached_property
    def _alone(self) -> list[Genes]:
        return list(zip(self._symbols))


class _Human(_SymbolTable):
    @cached_property
    def entrez(self) -> dict[str, Genes]:
        return self._genes_by(self._column(1))

    @cached_property
    def ensembl(self) -> dict[str, Genes]:
        return self._genes_by(self._column(2))

    @cached_property
    def uniprot(self) -> dict[str, Genes]:
        return self._genes_by(self._column(3))

    @cached_property
    def aliases(self) -> dict[str, Genes]:
        """Keyed in capitals."""
        return self._genes_by(map(str.upper, self._column(4)))

    def are_entrez(self, numbers: set[str]) -> bool:
        """Whether far more of these are Entrez IDs than of any numbers in their range, such as row or probe numbers."""
        known = [int(number) for number in numbers if number in self.entrez]
        if not known:
            return False
        low, high = min(known), max(known)
        by_chance = np.diff(np.searchsorted(self._entrez_numbers, [low, high + 1]))[0] / (high + 1 - low)
        needed = (1 + by_chance) / 2 if len(known) > 3 else 0.5
        is_numbering = len(numbers) > 3 and len(numbers) > 0.9 * (high + 1 - low)
        return not is_numbering and bool(len(known) / len(numbers) >= needed)

    @cached_property
    def _entrez_numbers(self) -> np.ndarray:
        return np.sort(np.array(list(map(int, self.entrez))))


class _Mouse(_SymbolTable):
    @cached_property
    def ensembl(self) -> dict[str, Genes]:
        return self._genes_by(self._column(1))

    def orthologues(self, symbol: str) -> Genes:
        """The human genes. The one of the same name is taken among several, and where none is listed."""
        listed = tuple(dict.fromkeys(map(_current_symbol, self._orthologues.get(symbol, "").split())))
        namesake = HUMAN.symbols.get(symbol.upper())
        return (namesake,) if namesake and (namesake in listed or not listed) else listed

    @cached_property
    def _orthologues(self) -> dict[str, str]:
        return dict(zip(self._symbols, self._column(2), strict=True))


def _current_symbol(name: str) -> str:
    if symbol := HUMAN.symbols.get(name.upper()):
        return symbol
    renamed = HUMAN.aliases.get(name.upper(), ())
    return renamed[0] if len(renamed) == 1 else name


HUMAN, MOUSE = _Human("human"), _Mouse("mouse")


class Identity(NamedTuple):
    kind: str
    genes: Genes  # several for a compound ID
    candidates: Genes = ()  # the genes that it might be, where it is ambiguous

    def as_human(self) -> "Identity":
        """This mouse identity, by its human orthologues."""
        return _joined(self.kind, [MOUSE.orthologues(gene) for gene in self.genes])


class Identities:
    """The species and the kinds of ID are judged from the whole list, since one ID alone is often several things."""

    def __init__(self, spellings: Mapping[str, Spellings]) -> None:
        self._spellings = spellings
        sample = list(spellings.values())[:: len(spellings) // _SAMPLE + 1]
        self.is_mouse = _are_mouse([text for columns in sample for column in columns for text in column])
        self._entrez_columns = {
            place
            for place, columns in enumerate(zip(*spellings.values(), strict=True))
            if (numbers := set(filter(str.isdecimal, chain.from_iterable(columns)))) and HUMAN.are_entrez(numbers)
        }
        self._symbols = (MOUSE if self.is_mouse else HUMAN).symbols
        self.are_genes = sum(self._identify(columns, False) is not None for columns in sample) > len(sample) / 2

    def of(self, name: str, among_genes: bool) -> Identity | None:
        """`among_genes` admits the aliases that could be anything."""
        return self._identify(self._spellings[name], among_genes)

    def _identify(self, spellings: Spellings, among_genes: bool) -> Identity | None:
        if len(own := spellings[0]) == 1 and (symbol := self._symbols.get(own[0].upper())):  # most are, so it is first
            return Identity(SYMBOL, (symbol,))
        for kind in _PRECEDENCE:
            for place, column in enumerate(spellings):
                if kind == ENTREZ and place not in self._entrez_columns:
                    continue
                found = [genes for text in column if (genes := look_up(kind, text, self.is_mouse, among_genes))]
                if found:
                    return _joined(kind, found)
        return None


def look_up(kind: str, text: str, is_mouse: bool = False, among_genes: bool = False) -> Genes:
    """The genes that a bare ID of this kind can be."""
    key = text.upper()
    if kind == SYMBOL:
        symbols = MOUSE.symbols if is_mouse else HUMAN.symbols
        symbol = symbols.get(key) or symbols.get(key.replace(".", "-"))  # R turns HLA-A into HLA.A
        return (symbol,) if symbol else ()
    if kind == ENSEMBL:
        return (MOUSE if is_mouse else HUMAN).ensembl.get(key, ()) if _ENSEMBL.match(key) else ()
    if is_mouse:
        return ()
    if kind == ALIAS:
        return HUMAN.aliases.get(key, ()) if among_genes or not _ANYTHING.fullmatch(key) else ()
    if not is_accession(text) or text.isdecimal() != (kind == ENTREZ) or key.startswith("ENS"):
        return ()
    return (HUMAN.entrez if kind == ENTREZ else HUMAN.uniprot).get(text, ())


def names_a_gene(text: str) -> bool:
    """Whether a bare ID is an official symbol or an accession, of either species."""
    if text.startswith("ENS") and is_accession(text):
        return True
    return _is_symbol(text) or bool(look_up(ENTREZ, text) or look_up(UNIPROT, text))


def _is_symbol(text: str) -> bool:
    return HUMAN.symbols.get(text.upper()) == text or (
        _could_be_mouse(text) and MOUSE.symbols.get(text.upper()) == text
    )


def are_genes(cells: Iterable[str]) -> bool:
    """Whether most are human or mouse symbols or accessions."""
    tried = _spread([cell for cell in dict.fromkeys(cells) if cell not in NO_NAME])
    known = sum(any(not _ANY_CODE.fullmatch(part) and names_a_gene(part) for part in parts(name)) for name in tried)
    return known > max(len(tried) / 2, 2)


def could_be_genes(ids: Sequence[str]) -> bool:
    """Entrez IDs count too, as do the IDs of transcripts, probes and other species' genes."""
    tried = _spread(ids)
    if sum(map(bool, map(_LARGE_FAMILY.fullmatch, tried))) >= 3:
        return True  # with no table to read
    if _mostly_match(tried, [*_UNMAPPED, r"(?i:g|gene)[ _]?\d+"]) or are_genes(tried):
        return True
    return _mostly_match(tried, [r"\d+"]) and HUMAN.are_entrez(set(filter(str.isdecimal, ids)))


def are_sites(ids: Sequence[str]) -> bool:
    """Whether most are variants or methylation probes, whichever gene they lie in."""
    return _mostly_match(_spread(ids), _SITES)


def _spread(ids: Sequence[str]) -> Sequence[str]:
    return ids[:: len(ids) // _GENES_TRIED + 1]


def _mostly_match(ids: Sequence[str], forms: Iterable[str]) -> bool:
    pattern = re.compile("|".join(forms))
    return sum(bool(pattern.fullmatch(bare(text))) for text in ids) > len(ids) / 2


def unmapped_kind(ids: Sequence[str]) -> str | None:
    """What most of these IDs are, if that is a kind for which there is no map."""
    sample = [bare(text) for text in ids[:: len(ids) // _SAMPLE + 1]]
    numbers = set(filter(str.isdecimal, sample))
    if len(numbers) > len(sample) / 2 and not HUMAN.are_entrez(numbers):
        return "numbers that aren't human Entrez IDs, such as those of mouse genes or of probes"
    return next((kind for form, kind in (_UNMAPPED | _SITES).items() if _mostly_match(sample, [form])), None)


def _joined(kind: str, found: Sequence[Genes]) -> Identity:
    certain = [genes[0] for genes in found if len(genes) == 1]
    return Identity(kind, tuple(certain), tuple(gene for genes in found if len(genes) > 1 for gene in genes))


def _could_be_mouse(text: str) -> bool:
    return text != text.upper() and " " not in text and "_" not in text


def _are_mouse(ids: list[str]) -> bool:
    human = sum(HUMAN.symbols.get(text.upper()) == text or text.startswith("ENSG0") for text in ids)
    accessions = sum(text.startswith("ENSMUSG") for text in ids)
    symbols = [text for text in ids if _could_be_mouse(text)]
    if accessions + len(symbols) <= human:  # spares reading the mouse table
        return False
    return accessions + sum(MOUSE.symbols.get(text.upper()) == text for text in symbols) > human
