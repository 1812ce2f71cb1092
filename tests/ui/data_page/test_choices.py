"""Changing the Data page's choices from another page."""

import pytest
import streamlit as st

from grip_core.errors import InputError
from grip_core.ui.data_page import choices
from tests.support.data_page import drop, open_data_page, run, space
from tests.support.tables import GROUPS, SAMPLES, matrix_rows, sheet_rows

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("has_outcome", [True, False])
def test_each_change_is_applied_can_be_undone_and_shows_on_the_data_page(monkeypatch, has_outcome):
    app = open_data_page()
    drop(app, matrix=matrix_rows(), sheet=sheet_rows(cage=list("abcdef") * 2))
    if has_outcome:
        run(app.selectbox("data_answer_outcome").select("group"))
    first, sample = SAMPLES[:2]
    label, replicate = next(group for group in GROUPS if group != GROUPS[0]), SAMPLES[GROUPS.index(GROUPS[0], 1)]
    with monkeypatch.context() as patch:
        patch.setattr(st, "session_state", {"workspace": space(app)})
        source = choices.current_source()
        changes = {
            "drop_samples": (choices.leave_out, [sample], lambda data: sample not in data.features.index),
            "relabel": (
                choices.relabel,
                [(first, "group", label)],
                lambda data: data.variables["group"][first] == label,
            ),
            "add_up": (choices.add_up, [f"{first}+{replicate}"], lambda data: data.n_samples == 11),
        }
        for name, (change, entries, holds) in changes.items():
            assert not holds(choices.current_samples())
            change(entries)
            assert holds(choices.current_samples())
            choices.undo(name, getattr(choices.current_source().preparation, name))
            assert choices.current_source() == source
        choices.add_covariate("age")
        assert choices.current_samples().covariate_names == ("age",)
        choices.add_covariate("age", undo=True)
        with pytest.raises(InputError, match="height"):
            choices.add_covariate("height")
        assert choices.current_source() == source
        choices.leave_out([sample])
        choices.take_as_clusters("cage")
    run(app)
    assert app.multiselect("data_drop_samples").value == [sample]
    assert space(app).loaded.source.kind == ("files" if has_outcome else "example")
    if not has_outcome:
        run(app.selectbox("data_answer_outcome").select("group"))
    assert space(app).settings.cluster_column == "cage"
