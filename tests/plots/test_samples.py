import numpy as np
import pytest

from grip_core.experiment.checks import grip_check
from grip_core.plots import samples as plots
from tests.support.experiments import a_swap, experiment, shifted


def test_the_evidence_rings_the_swapped_samples_on_the_other_side():
    check = grip_check(*a_swap(np.random.default_rng(0)), design="group")
    figure = plots.evidence_figure(check, check.concerns[0])
    assert figure.data[1].x == pytest.approx([0, 1], abs=0.15)
    assert {note.text for note in figure.layout.annotations} == {"s0", "s5"}


def test_users_text_stays_text_in_every_figure():
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (6, 6))
    sheet = sheet.assign(batch=list("aaaabbbbcccc"), age=[np.nan, *range(11)])
    sheet[["group", "batch"]] = "<i>" + sheet[["group", "batch"]]
    sheet = sheet.rename(columns={"age": "<i>age"}).rename(index="<i>{}".format)
    features = shifted(rng, features, sheet["batch"], 0.3).set_axis(sheet.index)
    check = grip_check(features, sheet, design="group", depths=[1, *[100] * 11])
    assert {"confounded", "shallow"} <= {concern.kind for concern in check.concerns}
    views = plots.associations_figure, plots.depth_figure, plots.distribution_figure, plots.sample_correlations_figure
    figures = [view(check) for view in views] + [plots.evidence_figure(check, concern) for concern in check.concerns]
    figures += [plots.sample_components_figure(check, colour, "batch") for colour in (None, "<i>age")]
    for text in (str(figure.to_dict()) for figure in figures):
        assert "&lt;i&gt;" in text
        assert "<i>" not in text
