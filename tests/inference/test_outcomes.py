import numpy as np
import pandas as pd
import pytest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.nonparametric import kaplan_meier_estimator, nelson_aalen_estimator
from sksurv.util import Surv

from grip_core import Bootstrap, InputError, Logistic, Survival, grip_explain, grip_scan, grip_test, prepare_test
from grip_core.experiment.outcomes import Outcome
from grip_core.experiment.survival import martingale_residuals
from grip_core.inference import kaplan_meier
from grip_core.inference.cautions import uneven_noise
from grip_core.wording import has_kind
from tests.support.genes import correlated_genes, noise

FEATURES = correlated_genes(90, 120)
QUICK = {"bootstrap": Bootstrap(499), "rng": 0}
GROUP = ["g0", "g30", "g60"]


def times(log_hazard, seed=0):
    """Whole numbers, so that many tie."""
    rng = np.random.default_rng(seed)
    event, lost = 10 * rng.exponential(size=90) / np.exp(np.asarray(log_hazard)), 25 * rng.exponential(size=90)
    return Survival(np.ceil(np.minimum(event, lost)), event <= lost)


def classes(seed=0):
    liabilities = noise(90, 3, seed=seed) + np.outer(FEATURES["g30"], [0, 0, 2]) + [1, 1, 0]
    return np.array(["B", "A", "C"])[liabilities.argmax(axis=1)]


@pytest.mark.parametrize("seed", range(3))
def test_curves_and_residuals_agree_with_scikit_survival(seed):
    covariates = np.column_stack([noise(90, seed=seed), np.arange(90) % 2])
    y = times(covariates @ [0.8, -0.5], seed)
    curve = kaplan_meier(y.time, y.event)
    np.testing.assert_allclose([curve["time"], curve["survival"]], kaplan_meier_estimator(y.event, y.time))
    hazard = pd.Series(*nelson_aalen_estimator(y.event, y.time)[::-1])
    np.testing.assert_allclose(martingale_residuals(y, covariates[:, :0]), y.event - hazard[y.time], atol=1e-12)
    cox = CoxPHSurvivalAnalysis(ties="breslow", tol=1e-14).fit(covariates, Surv.from_arrays(y.event, y.time))
    expected = [own(time) for own, time in zip(cox.predict_cumulative_hazard_function(covariates), y.time, strict=True)]
    np.testing.assert_allclose(martingale_residuals(y, covariates), y.event - expected, atol=1e-6)


def test_a_category_without_events_gets_residuals_of_zero():
    y = times(np.zeros(90))
    spared = ~y.event & (np.arange(90) < 45)
    np.testing.assert_allclose(martingale_residuals(y, 1.0 * spared[:, None])[spared], 0, atol=1e-8)


def test_survival_is_found_worded_and_matched_by_id():
    y, age = times(1.2 * FEATURES["g30"]), noise(90)
    result = grip_test(y, FEATURES, GROUP, covariates=age, **QUICK)
    assert result.reject
    assert result.directions()["g30"] == "higher with shorter survival"
    time, event = (pd.Series(values, FEATURES.index) for values in (y.time, y.event))
    shuffled = Survival(time.sample(frac=1, random_state=0), event.iloc[::-1])
    assert grip_test(shuffled, FEATURES, GROUP, covariates=age, **QUICK).statistic == pytest.approx(result.statistic)
    assert grip_scan(y, FEATURES, {"a": GROUP}, covariates=age, **QUICK).table.at["a", "pvalue"] == result.pvalue
    assert grip_explain(y, FEATURES, {"a": GROUP}, **QUICK).findings[0].carriers[0] == "g30"


@pytest.mark.slow
def test_the_level_holds_for_survival_and_classes_that_neighbours_drive():
    prepared, neighbours = prepare_test(FEATURES, GROUP), FEATURES[["g1", "g2"]].sum(axis=1).to_numpy() / 3
    labels = [pd.qcut(neighbours + noise(90, seed=seed), [0, 0.1, 0.5, 1], list("abc")) for seed in range(150)]
    for outcomes in ([times(neighbours, seed) for seed in range(150)], labels):
        assert np.mean([prepared.scores(y).test(Bootstrap(99), rng=0).reject for y in outcomes]) <= 0.09


@pytest.mark.parametrize("bootstrap", [Bootstrap(499), Bootstrap(499, statistic="adaptive", scheme="permutation")])
def test_classes_are_tested_together_whatever_their_names(bootstrap):
    y = classes()
    result = grip_test(y, FEATURES, GROUP, bootstrap=bootstrap, rng=0)
    each = [grip_test(1.0 * (y == one), FEATURES, GROUP, bootstrap=bootstrap, rng=0) for one in "ABC"]
    strongest = np.max([one.coordinates["statistic"].abs() for one in each], axis=0)
    np.testing.assert_allclose(result.coordinates["statistic"].abs(), strongest)
    assert result.reject
    assert result.directions()["g30"] == "higher in C"
    renamed = pd.Categorical(pd.Series(y).map({"A": 7, "B": 9, "C": 1}), [9, 1, 7])
    again = grip_test(renamed, FEATURES, GROUP, bootstrap=bootstrap, rng=0)
    assert (again.statistic, again.pvalue) == (result.statistic, result.pvalue)
    assert again.coordinates.at["g30", "marks"] == "1"


def test_two_classes_as_several_give_the_usual_statistic():
    y = classes() == "C"
    usual = grip_test(np.where(y, "yes", "no"), FEATURES, GROUP, **QUICK)
    both = grip_test(Outcome("several classes", 1.0 * np.array([y, ~y]), y, ("yes", "no")), FEATURES, GROUP, **QUICK)
    assert (both.statistic, both.pvalue) == pytest.approx((usual.statistic, usual.pvalue))
    assert usual.directions()["g30"] == "higher in yes"
    assert grip_test(y, FEATURES, GROUP, **QUICK).directions(["well", "ill"])["g30"] == "higher in ill"


ONES = np.ones(90)
BAD = {
    "negative for sample '3'": lambda: Survival([1, 2, 3, -1, 5, 6], [1] * 6),
    "time is missing for sample '1'": lambda: Survival([1, None, 3, 4, 5, 6], [1] * 6),
    "status is missing": lambda: Survival(range(6), [1, 1, 1, 1, 1, np.nan]),
    "finite numbers, not 'soon'": lambda: Survival([1, "soon", 3, 4, 5, 6], [1] * 6),
    "holds '1' and '2'": lambda: Survival(range(6), [1, 2] * 3),
    "no events": lambda: Survival(ONES, 0 * ONES),
    "too few events: 4": lambda: Survival(ONES, np.arange(90) < 4),
    "6 survival times, but 5": lambda: Survival(range(6), [1] * 5),
    "share the last time": lambda: grip_test(Survival(ONES, ONES), FEATURES, GROUP),
    "has 6 samples": lambda: grip_test(Survival(range(6), [1] * 6), FEATURES, GROUP),
    "survival outcome only beta0 = 0": lambda: grip_test(times(ONES), FEATURES, GROUP, beta0=1),
    "3 classes only beta0 = 0": lambda: grip_scan(classes(), FEATURES, {"a": GROUP}, beta0={"g0": 1}),
    "Only the linear model takes": lambda: grip_test(classes(), FEATURES, GROUP, model=Logistic()),
    "one of the outcome's classes": lambda: grip_test(classes(), FEATURES, GROUP, covariates=classes() == "A"),
    "class_names must be": lambda: grip_explain(noise(90), FEATURES, {"a": GROUP}, class_names=["a", "b"]),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_outcomes_name_their_cause(cause):
    with pytest.raises(InputError, match=cause):
        BAD[cause]()


def test_few_events_and_a_tiny_class_of_two_are_warned_of():
    assert "only 8 events" in grip_test(Survival(range(90), np.arange(90) < 8), FEATURES, GROUP, **QUICK).warnings[0]
    assert "only 2 samples" in " ".join(grip_test(np.arange(90) < 2, FEATURES, GROUP, **QUICK).warnings)


def test_a_direction_is_what_the_data_show_and_says_when_the_adjusted_effect_is_the_reverse():
    rng = np.random.default_rng(0)
    driver, own = rng.normal(size=(2, 200))
    features = pd.DataFrame({"masked": driver + 0.5 * own, "driver": driver, "idle": rng.normal(size=200)})
    y = pd.Series(np.where(driver - own + 0.3 * rng.normal(size=200) > 0, "case", "control"))
    assert features["masked"][y == "case"].mean() > features["masked"][y == "control"].mean()
    result = grip_test(y, features, ["masked"], **QUICK)
    assert result.directions()["masked"] == "higher in case, but the reverse given the other genes"
    assert result.reversed["masked"]
    assert grip_scan(y, features, {"a": ["masked"]}, **QUICK).table.at["a", "direction"] == result.directions().iloc[0]
    alone = grip_test(y, features[["masked"]], None, covariates=driver, **QUICK)
    assert alone.directions()["masked"] == "higher in case, but the reverse given the covariates"
    assert grip_test(y, features, None, **QUICK).directions()["masked"] == "higher in case"


@pytest.mark.parametrize(
    ("noise", "scheme", "warned"), [(3, "permutation", True), (1, "permutation", False), (3, "multiplier", False)]
)
def test_permutation_warns_when_a_noisier_batch_holds_most_of_the_cases(noise, scheme, warned):
    batch, y = np.arange(60) < 20, np.isin(np.arange(60), [*range(10), 20, 21])
    features = np.random.default_rng(0).normal(size=(60, 200)) * np.where(batch, noise, 1)[:, None]
    result = grip_test(y, features, [0, 1], covariates=batch, bootstrap=Bootstrap(99, scheme=scheme), rng=0)
    assert has_kind(result.warnings, uneven_noise) == warned
