"""Bioconductor's containers, which its own packages wrote: see tests/data/tables/r_files/make_containers.R."""

import gzip

import pytest

from grip_core.data import ChoiceNeeded, InputFile, sort_files
from grip_core.errors import InputError
from tests.support.r_files import R_COUNTS, r_file
from tests.support.tables import GENES, assert_is_the_study, load, sheet_rows

PROBES = [f"{number}_at" for number in range(1001, 1009)]


@pytest.mark.parametrize("name", ["experiment.rds", "deseq.rds"])
def test_a_container_brings_its_samples(name):
    dataset = load(r_file(name), None, covariates=("kind", "stage"))
    assert_is_the_study(dataset, R_COUNTS)
    assert list(dataset.covariates) == ["kind=1", "kind=2", "stage=mid", "stage=high"]
    assert dataset.sample_table["age"].isna().tolist() == [True] + [False] * 11


@pytest.mark.parametrize("name", ["ranged.rds", "series.rds", "dge.rds"])
def test_a_container_brings_its_symbols(name):
    dataset = load(r_file(name), None)
    assert list(dataset.features) == PROBES
    assert (dataset.features.to_numpy() == R_COUNTS.T).all()
    assert dataset.genes.match({"all": GENES}).sets == {"all": tuple(PROBES)}


def test_the_symbols_can_name_the_features():
    assert_is_the_study(load(r_file("ranged.rds"), None, id_column="gene_name"), R_COUNTS)


def test_the_first_level_of_a_factor_is_the_reference():
    assert load(r_file("experiment.rds"), None, outcome="arm").outcome.tolist() == [0, 1] * 6


def test_a_column_that_is_stored_as_runs():
    assert load(r_file("experiment.rds"), None).sample_table["lane"].tolist() == ["x"] * 5 + ["y"] * 7


def test_the_assay_is_named_and_can_be_changed():
    assert "Used the assay 'counts'" in " ".join(load(r_file("experiment.rds"), None).notes)
    assert_is_the_study(load(r_file("experiment.rds"), None, value_column="tpm"), R_COUNTS / 2)
    with pytest.raises(ChoiceNeeded) as asked:
        load(r_file("experiment.rds"), None, value_column="fpkm")
    assert (asked.value.option, asked.value.choices) == ("value_column", ("counts", "tpm"))


def test_a_container_beside_a_sheet_or_as_one():
    dataset = load(r_file("deseq.rds"), sheet_rows()[:1] + sheet_rows()[:0:-1], covariates=("stage",))
    assert_is_the_study(dataset, R_COUNTS)
    assert_is_the_study(load(sheet=r_file("series.rds")))


def test_a_workspace_with_a_container_and_its_matrix():
    assert_is_the_study(load(r_file("deseq.RData")), R_COUNTS)
    assert_is_the_study(load(r_file("deseq.RData"), None, worksheet="dds"), R_COUNTS)


def test_the_parts_of_a_list_open_by_name():
    assert list(load(r_file("dge.rds"), None, worksheet="counts").features) == PROBES


def test_dropped_files_are_sorted():
    files = [InputFile(name, r_file(name)) for name in ("sets.rds", "deseq.rds")]
    assert {item.name: item.role for item in sort_files(files).items} == {"deseq.rds": "matrix", "sets.rds": "sets"}


def test_a_container_that_is_cut_anywhere_is_refused():
    content = gzip.decompress(r_file("deseq.rds"))
    for end in [*range(40, len(content), 211), len(content) - 1]:
        with pytest.raises(InputError, match="damaged"):
            load(content[:end], None)


def test_a_workspace_opens_its_container_and_not_results_of_the_same_shape():
    assert load(r_file("results.RData"), None).features.to_numpy().tolist() == R_COUNTS.T[:6].tolist()
    with pytest.raises(InputError, match="is a table of results"):
        load(r_file("results.RData"), None, worksheet="results")
