"""The bundled examples."""

import pytest

from grip_core import Comparison
from grip_core.analysis import Analysis, ExplainSettings, Settings, Source, load, run_compare
from grip_core.data import EXAMPLES, example_files, example_sets, load_example, load_library
from grip_core.resources import ASSETS


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_has_its_suggested_set_and_credits_its_files(name):
    example = EXAMPLES[name]
    assert example.suggested_set in (load_library(example.library) if example.library else example_sets(name))
    credits = (ASSETS / example.folder / "CREDITS.md").read_text(encoding="utf-8")
    assert all(f"`{file.name}`" in credits for file in example_files(name).values())


@pytest.mark.slow
def test_reads_from_the_y_chromosome_tell_the_men_of_geuvadis():
    data = load_example("geuvadis")
    reads = data.features.filter(load_library("bands")["chrY"]).sum(axis=1)
    assert data.features.shape == (85, 10_101)
    assert (data.features % 1 == 0).all(axis=None)
    assert data.outcome.sum() == 44
    assert reads[data.outcome == 1].min() > 10 * reads[data.outcome == 0].max()


@pytest.mark.slow
def test_interferon_rises_in_the_volunteers_who_fall_ill():
    loaded = load(Source(example="influenza"))
    assert loaded.source.options.design == load_example("influenza").design == ("disease", "challenge")
    assert Analysis.from_json(Analysis(loaded.source).to_json()).source == loaded.source
    results = run_compare(loaded, Settings(), ExplainSettings())
    ill, well = {"disease": "sick"}, {"disease": "healthy"}
    first = results[Comparison("challenge", "influenza", "baseline", ill, well)].table.iloc[0]
    assert [first.name, first["direction"]] == ["Interferon alpha response", "rises more in sick"]
    assert first["status"] == "enriched"
    assert results[Comparison("challenge", "influenza", "baseline", well)].table.at[first.name, "status"] != "enriched"
