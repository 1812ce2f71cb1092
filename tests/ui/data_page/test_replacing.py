"""Files that take the place of others, and what becomes of the choices."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.data_page import drop, messages, open_data_page, run, space
from tests.support.tables import SAMPLES, VALUES, file, matrix_rows, sheet_rows

pytestmark = pytest.mark.slow
OTHERS = [f"t{number}" for number in range(12)]
PDF = b"%PDF-1.7"


@pytest.fixture
def app():
    app = open_data_page()
    drop(app, matrix=matrix_rows(), sheet=sheet_rows())
    run(app.selectbox("data_answer_outcome").select("group"))
    app.multiselect("data_covariates").set_value(["age"])
    app.multiselect("data_drop_samples").set_value([SAMPLES[0]])
    run(app.segmented_control("data_transform").set_value("log2"))
    return app


def test_a_broken_file_of_the_same_name_changes_nothing(app):
    loaded, text = space(app).loaded, file(matrix_rows()).content
    broken = [
        {"matrix": PDF},
        {"matrix": b""},
        {"matrix": b"<html><body>Not found</body></html>"},
        {"matrix": text + b"TP63," + b",".join([b"1.5"] * 11) + b",high\n"},
        {"sheet": PDF},
        {"sheet": sheet_rows(OTHERS)},
        {"matrix": matrix_rows(VALUES + 1), "sheet": PDF},
    ]
    for files in broken:
        drop(app, **files)
        assert "nothing has changed" in messages(app.error), files
        assert space(app).loaded is loaded
        assert app.multiselect("data_covariates").value == ["age"]


def test_a_corrected_file_keeps_the_choices_that_apply_and_names_the_rest(app):
    space(app).settings = replace(space(app).settings, alpha=0.2)
    chosen = space(app).loaded.source
    drop(app, matrix=matrix_rows(VALUES + 0.5))
    source = space(app).loaded.source
    assert source.matrix != chosen.matrix
    assert (source.options, source.preparation, space(app).settings.alpha) == (chosen.options, chosen.preparation, 0.2)
    assert "Kept for the new file" in messages(app.info)

    drop(app, sheet=[row[:2] for row in sheet_rows()])
    assert (space(app).loaded.source.options.covariates, space(app).loaded.dataset.n_samples) == ((), 11)
    assert "'age'" in messages(app.info).partition("Kept")[0]


@pytest.mark.parametrize(("samples", "together"), [(SAMPLES, True), (OTHERS, True), (OTHERS, False)])
def test_another_study_under_the_same_names_starts_afresh(app, samples, together):
    matrix = matrix_rows(VALUES[::-1], samples=samples)
    sheet = [["sample", "arm", "weight"], *(row[:3] for row in sheet_rows(samples)[1:])]
    if not together:
        drop(app, matrix=matrix)
    else:
        drop(app, matrix=matrix, sheet=sheet)
    assert all(word in messages(app.info) for word in ("Discarded", "group", "'age'", "log2", repr(SAMPLES[0])))
    if not together:
        drop(app, sheet=sheet)
    assert app.selectbox("data_answer_outcome").options == ["arm", "weight"]
    assert space(app).loaded.source.kind == "example"
    assert "not in use yet" in messages(app.caption)
    run(app.selectbox("data_answer_outcome").select("arm"))
    np.testing.assert_array_equal(space(app).loaded.dataset.features, VALUES[::-1].T)


def test_a_transform_does_not_pass_to_values_of_another_kind():
    app, rng = open_data_page(), np.random.default_rng(3)
    genes, sheet = [f"gene_{number}" for number in range(300)], [row[:2] for row in sheet_rows()]
    counts = rng.poisson(rng.lognormal(4, 2, (300, 1)), (300, 12))
    drop(app, matrix=matrix_rows(counts, genes), sheet=sheet)
    run(app.segmented_control("data_transform").set_value("counts"))
    drop(app, matrix=matrix_rows(np.log2(counts + 1).round(3), genes))
    assert space(app).loaded.dataset.preparation.transform == "none"


def test_a_new_file_s_reason_is_in_sight_and_one_file_can_be_removed(app):
    loaded = space(app).loaded
    drop(app, **{f"notes_{number}": f"Note {number}." for number in range(7)})
    assert "notes" not in messages(app.markdown)
    drop(app, paper=PDF)
    assert "is a PDF document" in messages(app.markdown)
    run(app.button("data_remove_paper.txt").click())
    drop(app, more="More notes.")
    assert "paper" not in messages(app.markdown)
    assert space(app).loaded is loaded

    run(app.button("data_remove_sheet.txt").click())
    assert "samples" not in space(app).files
    assert "'age'" in messages(app.info)


def test_intensities_are_logged_and_evened_out_until_that_is_undone():
    app, rng = open_data_page(), np.random.default_rng(5)
    logged = rng.normal(20, 2, (300, 1)) + rng.normal(0, 0.3, (300, 12)) + np.linspace(-1, 1, 12)
    genes = [f"gene_{number}" for number in range(300)]
    drop(app, matrix=matrix_rows((2**logged).round(2), genes), sheet=[row[:2] for row in sheet_rows()])
    assert "log2 was taken" in messages(app.markdown)
    assert np.ptp(space(app).loaded.dataset.features.mean(axis=1)) < 0.2
    run(app.button("data_undo_median").click())
    np.testing.assert_allclose(space(app).loaded.dataset.features, logged.T, atol=1e-3)
