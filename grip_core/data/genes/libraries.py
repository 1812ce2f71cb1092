"""The gene-set libraries that come with GRIP Explorer, and finding a set by part of its name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc

from grip_core.data.genes.ids import bundled_rows
from grip_core.data.vocabulary import plain_words
from grip_core.errors import InputError
from grip_core.wording import listing, quoted


@dataclass(frozen=True)
class Library:
    """A bundled collection of human gene sets, and whom to credit for it.

    Parameters
    ----------
    name : str
        What `--sets` and `load_library` call it.
    title, version, source, licence, credit : str
        For pickers and reports.

    Examples
    --------
    >>> LIBRARIES["hallmark"].version
    '7.5.1'
    """

    name: str
    title: str
    version: str
    source: str
    licence: str
    credit: str

    @property
    def citation(self) -> str:
        """One sentence for a report."""
        return f"The gene sets are {self.title}, from {self.source} {self.version} ({self.credit}; {self.licence})."

    def sets(self) -> dict[str, tuple[str, ...]]:
        """Each set's gene symbols, by its readable name."""
        return {name: genes for name, _, genes in self._rows}

    @cached_property
    def accessions(self) -> Mapping[str, str]:
        """What the source calls each set, such as HALLMARK_P53_PATHWAY or GO:0006281, by its readable name."""
        return {name: accession for name, accession, _ in self._rows}

    @cached_property
    def _rows(self) -> list[tuple[str, str, tuple[str, ...]]]:
        """A gene's name is made once, and shared by all its sets."""
        names, accessions, lists = zip(*(row.split("\t", 2) for row in bundled_rows(self.name)), strict=True)
        cells = pc.split_pattern(pa.array(lists), "\t")
        coded = cells.flatten().dictionary_encode()
        genes = coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()].tolist()
        members = (tuple(genes[start:end]) for start, end in pairwise(cells.offsets.to_pylist()))
        return list(zip(names, accessions, members, strict=True))


_MSIGDB = ("7.5.1", "MSigDB", "CC BY 4.0")
_BROAD = "Broad Institute, MIT and the Regents of the University of California"

LIBRARIES: Mapping[str, Library] = {
    library.name: library
    for library in (
        Library("hallmark", "Hallmark", *_MSIGDB, _BROAD),
        Library("reactome", "Reactome", *_MSIGDB, f"the Reactome project; {_BROAD}"),
        Library("wikipathways", "WikiPathways", *_MSIGDB, f"the WikiPathways community; {_BROAD}"),
        Library(
            "go",
            "GO biological process",
            "3.16.0",
            "Bioconductor's GO.db and org.Hs.eg.db",
            "CC BY 4.0 and Artistic-2.0",
            "the Gene Ontology Consortium, release 2022-07-01; NCBI Gene; Marc Carlson",
        ),
        Library(
            "bands",
            "Chromosome bands",
            "3.16.0",
            "Bioconductor's org.Hs.eg.db",
            "Artistic-2.0",
            "NCBI Gene, 2022-09-12; Marc Carlson",
        ),
    )
}


def library_called(name: str) -> Library:
    if (library := LIBRARIES.get(str(name).lower())) is None:
        raise InputError(f"There is no gene-set library called {quoted(name)}; there are {listing(LIBRARIES)}.")
    return library


def load_library(name: str) -> dict[str, tuple[str, ...]]:
    """The sets of a bundled library. `Dataset.match_sets` turns their symbols into a matrix's own IDs.

    Parameters
    ----------
    name : {"hallmark", "reactome", "wikipathways", "go", "bands"}

    Returns
    -------
    dict
        Each set's human gene symbols, by the set's name.

    Examples
    --------
    >>> sets = load_library("hallmark")
    >>> len(sets), "MDM2" in sets["p53 pathway"]
    (50, True)
    """
    return library_called(name).sets()


class SetSearch:
    """An index of set names that ignores letter case, punctuation and the order of words.

    Parameters
    ----------
    names : iterable of str
    accessions : mapping, optional
        A second name for each set, such as its GO ID.

    Examples
    --------
    >>> SetSearch(["regulation of T cell activation", "B cell activation", "T cell activation"]).find("activ t-cell")
    ['T cell activation', 'regulation of T cell activation', 'B cell activation']
    """

    def __init__(self, names: Iterable[str], accessions: Mapping[str, str] | None = None) -> None:
        self._titles = {name: _words(name) for name in names}
        self._accessions = {name: _words((accessions or {}).get(name, "")) for name in self._titles}
        self._texts = {name: f" {title} {self._accessions[name]} " for name, title in self._titles.items()}

    def find(self, query: str, limit: int | None = 50) -> list[str]:
        """The names that hold every word of the query: whole words first, then beginnings, and short before long."""
        words = _words(query).split()
        found = list(self._texts)
        for word in words:
            found = [name for name in found if word in self._texts[name]]

        def rank(name: str) -> tuple[int, int]:
            text = self._texts[name]
            return -sum((f" {word} " in text) + (f" {word}" in text) for word in words), len(name)

        return (sorted(found, key=rank) if words else found)[:limit]

    def only(self, text: str) -> str:
        """The name of the one set that `text` spells out in full. Otherwise an `InputError` offers the nearest."""
        if text in self._titles:
            return text
        words = _words(text)
        same = [name for name, title in self._titles.items() if words and words in (title, self._accessions[name])]
        if len(same) == 1:
            return same[0]
        nearest = same or self.find(text, 1) or get_close_matches(text, list(self._titles), n=1, cutoff=0.0)
        raise InputError(f"There is no set called {text!r}; the nearest name is {nearest[0]!r}.")


def _words(text: str) -> str:
    return plain_words(text.casefold()).replace("signalling", "signaling")
