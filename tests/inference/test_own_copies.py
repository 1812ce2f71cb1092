"""Nothing that the core returns may change when the caller later edits what it was given."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import grip_core as grip
from grip_core.experiment.features import Features, Scaling
from grip_core.experiment.outcomes import code_outcome
from grip_core.rivals import PreparedRivals
from grip_core.simulation.calibration import OutcomeSimulator, calibrate, calibrate_explain

N, FEW = 40, grip.Bootstrap(99)


class Given:
    """A caller's data, as arrays or as pandas objects that share those arrays' memory, and their labels'."""

    def __init__(self, framed):
        rng = np.random.default_rng(0)
        matrix = rng.normal(3, 2, (N, 12))
        y = matrix[:, 0] + rng.normal(size=N)
        self.arrays = {
            "X": matrix,
            "y": y,
            "age": rng.normal(size=N),
            "exposure": rng.uniform(1, 2, N),
            "time": np.exp(y / 3),
            "event": (np.arange(N) % 4 > 0).astype(float),
            "labels": np.array(list("abc"), dtype=object)[np.argsort(np.argsort(y)) * 3 // N],
            "clusters": np.arange(N) // 2,
        }
        self.ids, self.names = np.arange(100, 100 + N), np.arange(12)
        index = pd.Index(self.ids, copy=False)
        for name, values in self.arrays.items():
            if framed and name == "X":
                values = pd.DataFrame(values, index, pd.Index(self.names, copy=False), copy=False)
            elif framed:
                values = pd.Series(values, index, dtype=values.dtype, copy=False)
            setattr(self, name, values)
        self.group, self.beta0, self.f0 = [0, 1], np.array([0.5, 0.2]), {0: [0.1, 0.1]}
        self.sets = {"first": [0, 1], "second": [2, 3, 4]}

    def edit(self):
        for values in (*self.arrays.values(), self.ids, self.names, self.beta0):
            values[:] = np.roll(values, 5)
        self.arrays["X"] *= 3
        for members in (self.group, self.f0[0], *self.sets.values()):
            members[0] = 7
        self.sets.clear()
        self.f0.clear()


def fresh(kind):
    y = Given(False).y
    return {"number": y, "two": y > np.median(y), "counts": np.round(np.exp(y / 3))}[kind]


def of_test(result):
    scores, outcome = result.scores, result.scores.outcome
    source = None if outcome is None else outcome.source
    coded = (source.time, source.event, source.index) if isinstance(source, grip.Survival) else source
    curves = scores.details["curves"].partial_residuals(0) if "curves" in scores.details else None
    again = scores.test(result.bootstrap, rng=1)
    return again.to_dict(), scores.values, scores.feature_residuals, scores.samples, coded, curves


def of_explanation(found):
    detail = found.detail("first")
    return (
        found.table,
        found.members,
        detail.genes,
        detail.adjusted_genes,
        found.leave_one_out("first", workers=1).table,
    )


def one_test(outcome=lambda d: d.y, **options):
    def make(d):
        chosen = {"bootstrap": FEW} | {name: option(d) for name, option in options.items()}
        return grip.grip_test(outcome(d), d.X, d.group, covariates=d.age, rng=0, **chosen)

    return make, of_test


def prepared(model, kind="number", whole=False):
    return (
        lambda d: grip.prepare_test(d.X, None if whole else d.group, covariates=d.age, model=model(d)),
        lambda made: (of_test(made.scores(fresh(kind), 0.1).test(FEW, rng=0)), made.model.describe()),
    )


def to_dict(made):
    return made.to_dict()


CASES = {
    "grip_test": one_test(beta0=lambda d: d.beta0, bootstrap=lambda d: grip.Bootstrap(99, clusters=d.clusters)),
    "classes": one_test(lambda d: d.labels),
    "survival": one_test(lambda d: grip.Survival(d.time, d.event)),
    "additive": one_test(model=lambda d: grip.Additive(f0=d.f0)),
    "prepared linear": prepared(lambda d: grip.Linear()),
    "prepared global": prepared(lambda d: grip.Linear(), whole=True),
    "prepared huber": prepared(lambda d: grip.Huber()),
    "prepared logistic": prepared(lambda d: grip.Logistic(), "two"),
    "prepared poisson": prepared(lambda d: grip.Poisson(d.exposure), "counts"),
    "prepared additive": prepared(lambda d: grip.Additive(f0=d.f0[0])),
    "Poisson": (lambda d: grip.Poisson(d.exposure), lambda made: made.exposure),
    "Additive": (lambda d: grip.Additive("poisson", f0=d.f0, exposure=d.exposure), vars),
    "Survival": (lambda d: grip.Survival(d.time, d.event), vars),
    "outcome": (lambda d: code_outcome(d.y, Features(d.X)), vars),
    "multiplier_bootstrap": (lambda d: grip.multiplier_bootstrap(d.X, FEW, rng=0), of_test),
    "grip_scan": (lambda d: grip.grip_scan(d.y, d.X, d.sets, bootstrap=FEW, rng=0), vars),
    "grip_explain": (lambda d: grip.grip_explain(d.y, d.X, d.sets, covariates=d.age, draws=99, rng=0), of_explanation),
    "grip_enrich": (
        lambda d: grip.grip_enrich(d.y, d.X, d.sets, draws=99, rng=0),
        lambda made: (made.table, made.genes),
    ),
    "grip_key_genes": (
        lambda d: grip.grip_key_genes(d.y, d.X),
        lambda made: (made.table, made.values(made.marker.leader)),
    ),
    "prepare_explain": (
        lambda d: grip.prepare_explain(d.X, d.sets),
        lambda made: of_explanation(made.explain(fresh("number"), draws=99, rng=0)),
    ),
    "confidence_set": (lambda d: grip.confidence_set(d.y, d.X, d.group, along=d.beta0, bootstrap=FEW, rng=0), to_dict),
    "feature_intervals": (lambda d: grip.feature_intervals(d.y, d.X, d.group[:1], bootstrap=FEW, rng=0), to_dict),
    "calibrate": (lambda d: calibrate(d.y, d.X, None, runs=20, bootstrap=FEW, rng=0, workers=1), to_dict),
    "calibrate_explain": (lambda d: calibrate_explain(d.y, d.X, None, runs=20, bootstrap=FEW, rng=0), to_dict),
    "OutcomeSimulator": (
        lambda d: OutcomeSimulator(d.X, d.group, beta0=d.beta0),
        lambda made: (made.feature_sd, made.outcome_with_effect(1.0, 0), made.null_outcome("dense", 0)),
    ),
    "PreparedRivals": (
        lambda d: PreparedRivals(d.X, d.group, draws=99, rng=0),
        lambda made: made.test("ZC", fresh("number"), 0.3).statistic,
    ),
}


def plain(value):
    if isinstance(value, dict):
        return {key: plain(one) for key, one in value.items()}
    if isinstance(value, tuple):
        return [plain(one) for one in value]
    return value.to_csv() if isinstance(value, pd.DataFrame | pd.Series) else np.asarray(value).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("framed", [False, True], ids=["arrays", "pandas"])
@pytest.mark.parametrize("case", CASES)
def test_a_result_first_read_after_the_input_was_edited_is_that_of_untouched_input(case, framed):
    make, read = CASES[case]
    given = Given(framed)
    made = make(given)
    given.edit()
    np.testing.assert_equal(plain(read(made)), plain(read(make(Given(framed)))))


@pytest.mark.parametrize("with_covariate", [False, True])
def test_detached_features_give_back_their_values_and_their_zeros(with_covariate):
    given = Given(False)
    given.X[:, 1], given.X[:, 2], given.X[1:, 3], given.X[:, 4] = 5.0, given.age, 0.0, 1e6 + given.X[:, 4]
    features = Features(given.X, given.age if with_covariate else None).detach()
    np.testing.assert_allclose(features.values, given.X, rtol=1e-9)


def test_detached_features_give_their_scaling_without_rebuilding_the_matrix(monkeypatch):
    matrix = np.random.default_rng(0).normal(3, 2, size=(20, 5))
    features = Features(matrix).detach()
    monkeypatch.delattr(Scaling, "restore")
    np.testing.assert_allclose(features.scaling(np.array([3, 1])).scales, matrix.std(axis=0)[[3, 1]])


def test_detached_features_keep_no_second_copy_of_the_matrix():
    matrix = np.random.default_rng(0).normal(size=(50, 8000))
    tracemalloc.start()
    features = Features(matrix).detach()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert features.columns.nbytes <= held < 1.5 * matrix.nbytes


@pytest.mark.parametrize("model", [grip.Linear(), grip.Huber()])
def test_a_null_value_for_all_the_features_is_taken_off_in_their_own_units(model):
    given, order = Given(False), list(range(12))[::-1]
    beta0, options = np.linspace(-1, 1, 12), {"covariates": given.age, "model": model, "bootstrap": FEW, "rng": 0}
    shifted = grip.grip_test(given.y, given.X, order, beta0=beta0, **options)
    expected = grip.grip_test(given.y - given.X[:, order] @ beta0, given.X, order, **options)
    assert shifted.statistic == pytest.approx(expected.statistic, rel=1e-9)
