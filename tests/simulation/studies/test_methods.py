"""Each named form of GRIP is the test that its name says, on each kind of outcome."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from grip_core import Bootstrap, InputError, Tuning, grip_test
from grip_core.cli import app
from grip_core.inference.fitting.nuisance import correlation_levels
from grip_core.rivals import RIVALS, rival_test
from grip_core.simulation import GripMethod, Study, load_study, named_scenario, run_study, save_study, simulate
from grip_core.simulation.generate import stream

FORMS = {
    "GRIP": ({}, False),
    "GRIP (sum)": ({"statistic": "sum"}, False),
    "GRIP (adaptive)": ({"statistic": "adaptive"}, False),
    "GRIP (permutation)": ({"scheme": "permutation"}, False),
    "GRIP (averaged)": ({}, True),
    "GRIP (combined)": ({"statistic": "adaptive", "scheme": "permutation"}, True),
}
SEED = int(stream((1, 0), "bootstrap").integers(2**63))


def lone_test(scenario, **options):
    data = simulate(scenario, (1, 0))
    return grip_test(data.y, data.features, data.positions, beta0=data.beta0, rng=SEED, **options).pvalue


@pytest.mark.parametrize("name", ["custom", "clusters", "survival", "classes"])
def test_each_form_is_a_lone_test_with_those_options_and_is_saved(name, tmp_path):
    scenario = named_scenario(name, n=60, p=80)
    clusters = np.arange(60) // 5 if name == "clusters" else None
    expected = [
        lone_test(scenario, bootstrap=Bootstrap(999, clusters=clusters, **how), tuning=Tuning(averaged_refit=averaged))
        for how, averaged in FORMS.values()
    ]
    result = run_study(Study(scenario, list(FORMS), seed=1), 1)
    assert result.pvalues.ravel().tolist() == expected
    assert len(set(expected)) >= 5
    save_study(result, tmp_path / "study.npz")
    assert load_study(tmp_path / "study.npz").study == result.study


def test_flags_combine_with_the_forms_but_never_undo_their_names():
    flags = "--methods=grip,grip-sum,grip-plain --statistic=adaptive --scheme=permutation --averaged-refit --with=p=30"
    run = CliRunner().invoke(app, ["study", *flags.split(), "--replications=1", "--json"])
    methods = Study.from_dict(json.loads(run.stdout)["study"]).methods
    assert [(method.statistic, method.scheme, method.tuning.averaged_refit) for method in methods] == [
        ("adaptive", "permutation", True),
        ("sum", "permutation", True),
        ("max", "multiplier", True),
    ]


def test_half_eta_is_the_papers_test_at_half_its_bound():
    scenario = named_scenario("model-2", n=80, p=100, sparsity=2)
    data = simulate(scenario, (1, 0))
    others = np.delete(data.features, data.positions, axis=1)
    eta = correlation_levels(((others - others.mean(axis=0)) / others.std(axis=0)).T).max() / 2
    halved, whole = run_study(Study(scenario, ["GRIP (paper, η/2)", "GRIP (paper)"], seed=1), 1).pvalues.ravel()
    assert halved == lone_test(scenario, bootstrap=Bootstrap(999), tuning=Tuning.paper(eta_gamma=eta, eta_theta=eta))
    assert halved != whole


def test_permutation_and_averaging_take_the_linear_model_and_refuse_any_other():
    study = Study(named_scenario("logistic"), list(FORMS))
    assert [method.model for method in study.methods] == ["logistic"] * 3 + ["linear"] * 3
    for options in ({"scheme": "permutation"}, {"tuning": Tuning(averaged_refit=True)}):
        with pytest.raises(InputError, match="need the linear model"):
            GripMethod(model="huber", **options)


@pytest.mark.parametrize(("name", "words"), [("survival", "survival times"), ("classes", "several classes")])
def test_what_cannot_take_an_outcome_is_refused_before_any_work(name, words):
    scenario = named_scenario(name, p=20)
    data = simulate(scenario)
    for method in [*RIVALS, GripMethod("Robust", model="huber")]:
        with pytest.raises(InputError, match=f"can't take {words}; only GRIP"):
            Study(scenario, ["GRIP", method])
    for outcome in (data.y, data.dataset.outcome):
        with pytest.raises(InputError, match=r"ZC can't take (a survival outcome|an outcome of 3 classes)"):
            rival_test("ZC", outcome, data.features, data.positions)


@pytest.mark.parametrize(
    "flags", ["--scenario=survival --vary=censoring=0.3,0.7", "--with=outcome=classes --vary=smallest-class=0.2,1"]
)
def test_the_command_varies_censoring_and_class_sizes_with_grip_alone(flags):
    run = CliRunner().invoke(app, ["study", *flags.split(), "--with=p=30", "--replications=1", "--json"])
    assert [(row["method"], row["failed"]) for row in json.loads(run.stdout)["rates"]] == [("GRIP", 0)] * 2
