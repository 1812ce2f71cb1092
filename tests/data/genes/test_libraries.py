"""The bundled libraries, and finding a set in them."""

import pytest

from grip_core.data import example_sets
from grip_core.data.genes.libraries import LIBRARIES, SetSearch, load_library
from grip_core.errors import InputError
from grip_core.resources import ASSETS


@pytest.mark.parametrize(
    ("name", "count", "known_set"),
    [
        ("hallmark", 50, "p53 pathway"),
        ("reactome", 1615, "Stabilization of p53"),
        ("wikipathways", 664, "DNA damage response"),
        ("go", 6482, "signal transduction by p53 class mediator"),
    ],
)
def test_a_library_has_its_sets_and_its_credit(name, count, known_set):
    sets, library = load_library(name), LIBRARIES[name]
    assert len(sets) == count
    assert {"TP53", "MDM2"} <= set(sets[known_set])
    assert not any(accession.startswith(("KEGG", "BIOCARTA")) for accession in library.accessions.values())
    assert f"`{name}.tsv.gz` | {count:,} " in (ASSETS / "genes" / "CREDITS.md").read_text(encoding="utf-8")


def test_go_holds_the_pathways_that_the_example_took_from_it():
    go = load_library("go")
    assert all(set(members) <= set(go[name]) for name, members in example_sets().items())


def test_bands_hold_neighbours():
    bands = load_library("bands")
    assert {"ERBB2", "GRB7", "STARD3", "PGAP3", "MIEN1"} <= set(bands["chr17q12"])  # the HER2 amplicon
    assert {"CDKN2A", "CDKN2B", "MTAP"} <= set(bands["chr9p21"])
    assert {"RPS4Y1", "DDX3Y", "KDM5D", "TXLNGY"} <= set(bands["chrY"])
    assert "CD99" not in bands["chrY"]  # it is on the X too
    assert "XIST" in bands["chrXq13"]
    assert "APOE" in bands["chr19q13.3"]
    assert max(map(len, bands.values())) <= 500
    assert SetSearch(bands, LIBRARIES["bands"].accessions).only("17q12") == "chr17q12"
    assert f"`bands.tsv.gz` | {len(bands)} " in (ASSETS / "genes" / "CREDITS.md").read_text(encoding="utf-8")


def test_an_unknown_library_lists_the_known():
    with pytest.raises(InputError, match="'hallmark', 'reactome', 'wikipathways', 'go' and 'bands'"):
        load_library("kegg")


def test_search_by_words_or_accession():
    search = SetSearch(load_library("go"), LIBRARIES["go"].accessions)
    assert search.find("Signalling b-cell receptor")[0] == "B cell receptor signaling pathway"
    assert search.find("GO:0050853") == [search.only("go:0050853")] == ["B cell receptor signaling pathway"]
    assert search.find("no such words") == []
    with pytest.raises(InputError, match="the nearest name is 'B cell receptor signaling pathway'"):
        search.only("B cell receptor sig")
