"""The Data page on a user's own files."""

from dataclasses import replace

import numpy as np
import pytest

from grip_core.analysis import Source, load
from grip_core.data import ReadOptions, loading
from tests.support.data_page import drop, messages, open_data_page, run, space
from tests.support.tables import SAMPLES, VALUES, file, matrix_rows, sheet_rows

COUNTS = np.random.default_rng(1).negative_binomial(1, 0.002, VALUES.shape)
MONTHS = [3.5, 40, 12, 7, 55.5, 21, 9, 33, 2, 18, 60, 12]
ONLY_GROUP = [row[:2] for row in sheet_rows()]


@pytest.fixture
def app():
    return open_data_page()


@pytest.mark.slow
def test_files_are_sorted_and_read_once_and_a_bad_one_loses_nothing(app, monkeypatch):
    drop(app, b=matrix_rows(COUNTS), a=sheet_rows(), paper=b"%PDF-1.7")
    assert [app.selectbox(f"data_role_{name}.txt").value for name in ("b", "a", "paper")] == [
        *("matrix", "samples", "unused")
    ]
    assert "is a PDF document" in messages(app.markdown)
    monkeypatch.setattr(loading, "read_matrix", lambda *_: pytest.fail("It was read again."))
    run(app.selectbox("data_answer_outcome").select("group"))
    run(app.button("data_undo_log2").click())
    assert "raw counts" in messages(app.warning)
    run(app.button("data_remedy").click())
    loaded = space(app).loaded
    assert (loaded.source.preparation.transform, loaded.library.name) == ("counts", "hallmark")
    assert "CC BY 4.0" in messages(app.caption)
    assert "raw counts" not in messages(app.warning)

    drop(app, sets="other\tna\tnowhere\tnor_here\n")
    run(app.selectbox("data_role_sets.txt").select("sets"))
    assert "No member of any gene set" in messages(app.error)
    monkeypatch.undo()
    run(app.selectbox("data_role_paper.txt").select("matrix"))
    assert "is a PDF document" in messages(app.error)
    assert space(app).loaded is loaded
    assert space(app).files["matrix"].content == file(matrix_rows(COUNTS)).content


@pytest.mark.slow
def test_gene_sets_are_asked_about_mapped_and_kept_beside_a_library(app):
    drop(app, matrix=matrix_rows(), sheet=ONLY_GROUP, sets="TP53\tabl1\tENSG00000136997\nMAX\tBCR\tSET\n")
    assert "a gene set in each row or in each column" in messages(app.info)
    assert (space(app).loaded.dataset.n_features, space(app).loaded.sets) == (8, {})
    run(app.selectbox("data_answer_sets_layout").set_value("rows"))
    assert space(app).loaded.sets == {"TP53": ("ABL1", "MYC"), "MAX": ("BCR", "SET")}
    assert "4 IDs: 2 exact, 2 mapped, 0 ambiguous, 0 lost" in messages(app.markdown)
    run(app.toggle("data_map_ids").set_value(False))
    assert "4 IDs: 2 exact, 1 mapped, 0 ambiguous, 1 lost" in messages(app.markdown)

    own = space(app).loaded.sets
    space(app).use(load(space(app).loaded.source.with_library("hallmark"), space(app).files), space(app).files)
    run(app)
    assert app.selectbox("data_sets").value == "hallmark"
    run(app.selectbox("data_sets").set_value("own"))
    assert space(app).loaded.sets == own


@pytest.mark.slow
def test_a_library_that_does_not_fit_holds_nothing_up(app):
    snps = [f"marker_{number}" for number in range(40)]
    values = np.random.default_rng(2).normal(size=(40, 12)).round(2)
    drop(app, matrix=matrix_rows(values, snps), sheet=ONLY_GROUP)
    assert "Hallmark doesn't fit" in messages(app.caption)
    assert (space(app).loaded.dataset.n_features, len(app.error)) == (40, 0)
    drop(app, matrix=matrix_rows(values, ["TP53", *snps[1:]]))
    assert "only 1 gene in common" in messages(app.warning)


@pytest.mark.slow
def test_survival_is_offered_and_asked_about_and_a_corrected_sheet_keeps_the_choices(app):
    def sheet(months):
        return sheet_rows(OS_MONTHS=months, OS_censor=[1, 1, 0] * 4)

    drop(app, matrix=matrix_rows(), sheet=sheet([-3, *MONTHS[1:]]))
    run(app.button("data_survival_OS_MONTHS_OS_censor").click())
    assert "unclear which" in messages(app.info)
    run(app.multiselect("data_answer_event_value").select("1"))
    assert "negative for 's1'" in messages(app.error)
    assert space(app).loaded.source.kind == "example"
    run(app.multiselect("data_drop_samples").set_value(["s1"]))
    assert "1 is the event (7 samples)" in messages(app.markdown)
    assert "only 7 events" in messages(app.warning)

    drop(app, sheet=sheet([month + 1 for month in MONTHS]))
    loaded = space(app).loaded
    assert loaded.dataset.outcome.time.tolist() == [month + 1 for month in MONTHS[1:]]
    run(app.multiselect("data_event_value").set_value(["0"]))
    assert "too few events: 4" in messages(app.error)
    assert space(app).loaded is loaded
    run(app.selectbox("data_outcome").select("group"))
    assert space(app).loaded.source.options == ReadOptions(outcome="group")


@pytest.mark.slow
def test_numbered_classes_a_tiny_class_and_patients_with_several_samples(app):
    patients = [f"P{number // 2}" for number in range(12)]
    sheet = sheet_rows(grade=[1, 2, 3] * 4, rare=["**x**", *["b"] * 11], patient=patients)
    drop(app, matrix=matrix_rows(), sheet=sheet)
    assert app.selectbox("data_answer_outcome").options[0] == "group"
    run(app.selectbox("data_answer_outcome").select("grade"))
    run(app.toggle("data_numbered_classes").set_value(True))
    assert space(app).loaded.dataset.outcome_classes == ("1", "2", "3")
    assert "matched by 'patient'" in messages(app.warning)
    run(app.selectbox("data_outcome").select("rare"))
    assert "has only 1 sample" in messages(app.warning)
    assert r"\*\*x\*\* = 0" in messages(app.markdown)


@pytest.mark.slow
def test_files_that_saved_settings_brought_are_listed_and_can_be_added_to(app):
    files = {"matrix": file(matrix_rows(), "m.txt"), "samples": file(sheet_rows(), "s.txt")}
    source = replace(Source("files").with_files(files), options=ReadOptions(outcome="age"))
    space(app).use(load(source, files), files)
    run(app)
    assert app.selectbox("data_role_s.txt").value == "samples"
    drop(app, sets="mine\tna\tABL1\tBCR\tMYC\nyours\tna\tMAX\tSET\n")
    loaded = space(app).loaded
    assert (loaded.dataset.outcome_name, list(loaded.sets)) == ("age", ["mine", "yours"])
    assert loaded.dataset.features.index.tolist() == SAMPLES


@pytest.mark.slow
def test_counts_are_prepared_at_once_until_they_are_not_counts_or_that_is_undone(app):
    rng, genes = np.random.default_rng(3), [f"gene_{number}" for number in range(300)]
    counts = rng.poisson(rng.lognormal(4, 2, (300, 1)), (300, 12))
    drop(app, matrix=matrix_rows(counts, genes), sheet=ONLY_GROUP)
    dropped = len(space(app).loaded.dataset.normalisation.dropped)
    assert f"without {dropped} genes too low" in messages(app.markdown)

    drop(app, matrix=matrix_rows(rng.normal(size=(300, 12)).round(3), genes))
    assert (space(app).loaded.dataset.preparation.transform, len(app.error)) == ("none", 0)

    drop(app, matrix=matrix_rows(counts, genes))
    run(app.button("data_undo_counts").click())
    run(app.selectbox("data_reference").select_index(1))
    assert space(app).loaded.dataset.features["gene_0"].tolist() == counts[0].tolist()
    assert "raw counts" in messages(app.warning)


def test_a_sheet_is_not_put_on_the_old_matrix_when_its_own_cannot_be_opened(app):
    drop(app, matrix=matrix_rows(), sheet=ONLY_GROUP)
    loaded = space(app).loaded
    drop(app, newer=b"\x1f\x8b\x08 cut short", sheet=[["sample", "arm"], *ONLY_GROUP[1:]])
    assert "'newer.txt' could not be opened" in messages(app.error)
    assert space(app).loaded is loaded


@pytest.mark.slow
def test_a_sample_that_lies_far_from_the_rest_is_left_out_in_one_click(app):
    values = np.random.default_rng(4).normal(size=(200, 12)).round(3)
    values[:, 4] *= 8
    drop(app, matrix=matrix_rows(values, [f"gene_{number}" for number in range(200)]), sheet=ONLY_GROUP)
    assert f"far from all the others: '{SAMPLES[4]}'" in messages(app.warning)
