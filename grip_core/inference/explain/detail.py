"""One set, gene by gene and sample by sample."""

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.survival import Survival
from grip_core.inference.explain.last_step import LastStep, SetFit, prepare_last_step
from grip_core.inference.explain.markers import RegressionMarkers
from grip_core.inference.explain.regression import PreparedMatrix, Regression, WeightedFeatures
from grip_core.inference.explain.steps import STEPS, Carriers
from grip_core.inference.resampling.statistics import resample
from grip_core.parallel import Progress, run_tasks
from grip_core.wording import listing

ACCOUNTING_GENES = 3
NOTABLE_SHARE = 0.05  # of a gene's association with the outcome
INFLUENTIAL_SAMPLES = 3


@dataclass(frozen=True, eq=False)
class SetDetail:
    """What `Explanation.detail` returns.

    Attributes
    ----------
    genes : DataFrame
        By member, the strongest at the last step first. For each step, `statistic_<step>` is T_j and `p_<step>` its
        step-down p-value, which allows for the set's other members. `direction` says what the data show, and
        `direction_others` adds whether it is the reverse given the other genes. With several classes, `marks`
        and `marks_others` name the class that each is about.

        `role` is "carrier"; "passenger", for a gene associated on its own but not given the others; "contributor",
        for another that stands out given the others; or empty. For a passenger, `pattern_share` is the share of its
        association that the broad patterns account for, and `accounted_for_by` has the outside genes that account
        for most of the rest.
    adjusted_genes : DataFrame
        Samples × members: what is left of each, given the genes outside the set.
    adjusted_outcome : DataFrame
        The same for the outcome, with a column for each class if there are several.
    pvalue : float
        The set's own at the last step, or NaN where the samples are too few for that step.

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(80, 300))
    >>> found = grip_explain(2 * features[:, 1] + rng.normal(size=80), features, {"a": [0, 1, 2]}, rng=0)
    >>> found.detail("a").genes.loc[1, "role"]
    'carrier'
    """

    name: Any
    genes: pd.DataFrame
    adjusted_genes: pd.DataFrame
    adjusted_outcome: pd.DataFrame
    carriers: Carriers | None
    pvalue: float = np.nan


def describe_set(
    markers: RegressionMarkers,
    last: LastStep | None,
    name: Any,
    members: Integers,
    carriers: Carriers | None,
    alpha: float,
) -> SetDetail:
    regression, matrix = markers.regression, markers.regression.matrix
    genes, samples, names = matrix.genes(members), matrix.features.samples, matrix.features.names
    fitted = last.fit([genes], [None])[0][0] if last and len(genes) else None
    tested = matrix.nuisance.positions[fitted.genes] if fitted else members[:0]
    nulls = {"alone": (members, regression.first_null("alone", members))}
    if len(genes):
        nulls["factors"] = matrix.nuisance.positions[genes], regression.first_null("factors", genes)
    if fitted and len(tested):
        nulls["others"] = tested, fitted.null

    columns = [f"{what}_{step}" for step in STEPS for what in ("statistic", "p")]
    table = pd.DataFrame(np.nan, index=members, columns=columns).assign(direction="", direction_others="")
    rows = {}
    for step, (positions, null) in nulls.items():
        terms = np.arange(len(null.statistics)).reshape(-1, len(positions)).T
        found = resample(null, replace(regression.bootstrap, statistic="max"), regression.seed, terms)
        table.loc[positions, f"statistic_{step}"], table.loc[positions, f"p_{step}"] = (
            found.statistics,
            found.adjusted_pvalues,
        )
        rows[step] = dict(zip(positions.tolist(), found.strongest.tolist(), strict=True))
        if step != "factors":
            words = list(map(markers.direction, positions, found.strongest, found.statistics * (step == "others")))
            table.loc[positions, "direction" if step == "alone" else "direction_others"] = words
    if regression.outcome.kind == "several classes":
        for column, step in (("marks", "alone"), ("marks_others", "others")):
            marked = {member: regression.outcome.classes[row] for member, row in rows.get(step, {}).items()}
            table[column] = [marked.get(member, "") for member in members.tolist()]

    carrying = names[members].isin(carriers.genes if carriers else ())
    roles = [carrying, table["p_others"] <= alpha, (table["p_alone"] <= alpha) & table["p_others"].notna()]
    table["role"] = np.select(roles, ["carrier", "contributor", "passenger"], "")
    accounts = {
        member: _account(last, fitted, place, rows["alone"][member])
        for place, member in enumerate(tested.tolist())
        if last and fitted and table.at[member, "role"] == "passenger"
    }
    shares, outside = zip(*(accounts.get(member, (np.nan, ())) for member in members.tolist()), strict=True)
    table["pattern_share"], table["accounted_for_by"] = shares, pd.Series(outside, members, object)
    table.index = pd.Index(names[members], name="feature", tupleize_cols=False)

    outcome = fitted.outcome.residuals if fitted else regression.targets
    residuals = fitted.tested.residuals.T * _spreads(matrix, fitted.genes) if fitted and len(tested) else None
    return SetDetail(
        name,
        table.sort_values(["statistic_others", "statistic_alone"], key=np.abs, ascending=False, kind="stable"),
        pd.DataFrame(residuals, samples, names[tested]),
        pd.DataFrame(outcome.T, samples, list(regression.outcome.classes) if len(outcome) > 1 else ["outcome"]),
        carriers,
        last.pvalue(fitted, regression.bootstrap.draws)[0] if last and fitted else np.nan,
    )


def _spreads(matrix: PreparedMatrix, genes: Integers) -> Floats:
    """What takes the nuisance columns back to the matrix's units."""
    positions, features = matrix.nuisance.positions[genes], matrix.features
    kept = (
        np.einsum("ji,ji->j", features.columns[positions], matrix.nuisance.columns.values[genes]) / features.n_samples
    )
    return matrix.scales[positions] * kept


def _account(last: LastStep, fitted: SetFit, place: int, row: int) -> tuple[float, tuple[Any, ...]]:
    """Split a gene's product with the outcome: zᵀG = the factors' part + Σ θ_a·x_aᵀG + Σ γ_a·ûᵀx_a + ûᵀe."""
    regression, nuisance = last.regression, last.regression.matrix.nuisance
    fit, gene, target = fitted.fits[place], fitted.genes[place], regression.targets[row]
    z = regression.matrix.features.columns[nuisance.positions[gene]]
    whole, scale = z @ regression.unadjusted[row], z @ nuisance.columns.values[gene] / len(z)
    shares, (support, coefficients) = np.zeros(nuisance.columns.count), fitted.outcome.coefficients[row]
    shares[fit.support] += fit.coefficients * (nuisance.columns.values[fit.support] @ target) * scale / whole
    shares[support] += coefficients * (nuisance.columns.values[support] @ fit.residual) * scale / whole
    most = [other for other in np.argsort(-shares, kind="stable")[:ACCOUNTING_GENES] if shares[other] >= NOTABLE_SHARE]
    return float(1 - z @ target / whole), tuple(map(last.name, most))


@dataclass(frozen=True, eq=False)
class Stability:
    """What `Explanation.leave_one_out` returns.

    Attributes
    ----------
    table : DataFrame
        By the sample left out: the set's `p_alone`, `p_factors` and `p_others`, with factors and fits made afresh.
        They are NaN where the test can't run without that sample.
    pvalues : dict
        By step, with all the samples.

    Examples
    --------
    >>> table = pd.DataFrame({"p_others": [0.01, 0.02, 0.4, 0.03]}, index=list("abcd"))
    >>> found = Stability("a set", table, {"others": 0.02}, 0.05)
    >>> found.holds("others"), found.influential("others")[0]
    (0.75, 'c')
    """

    name: Any
    table: pd.DataFrame
    pvalues: dict[str, float]
    alpha: float

    def holds(self, step: str = "others") -> float:
        """The share of the runs with p ≤ α. That is the set's own p-value, with no allowance for other sets."""
        return float((self.table[f"p_{step}"].dropna() <= self.alpha).mean())

    def influential(self, step: str = "others") -> tuple[Any, ...]:
        """The samples whose absence changes the p-value by the largest factor."""
        change = np.log(self.table[f"p_{step}"].dropna() / self.pvalues[step]).abs()
        return tuple(change[change > 0].sort_values(ascending=False, kind="stable").index[:INFLUENTIAL_SAMPLES])

    def summary(self, step: str = "others") -> str:
        pvalues = self.table[f"p_{step}"].dropna()
        if pvalues.empty:
            return "The test can't be run with any sample left out."
        influential = self.influential(step)
        samples = f" The samples that matter most are {listing(influential)}." if influential else ""
        return (
            f"With one sample left out at a time, the set's p-value is at most {self.alpha:g} in "
            f"{(pvalues <= self.alpha).sum():,} of {len(pvalues):,} runs ({self.holds(step):.0%}), and ranges from "
            f"{pvalues.min():.2g} to {pvalues.max():.2g}.{samples}"
        )


def leave_each_out(
    regression: Regression,
    members: Integers,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> pd.DataFrame:
    samples = regression.matrix.features.samples
    pvalues, report = np.empty((len(samples), len(STEPS))), progress or (lambda *_: None)
    report(0, len(samples))
    tasks = run_tasks(_without, range(len(samples)), shared=(regression, members), workers=workers, scheduler=scheduler)
    with closing(tasks):
        for done, (sample, found) in enumerate(tasks, 1):
            pvalues[sample] = found
            report(done, len(samples))
    return pd.DataFrame(pvalues, samples.rename("sample"), [f"p_{step}" for step in STEPS])


def _without(shared: tuple[Regression, Integers], sample: int) -> list[float]:
    whole, members = shared
    features, source = whole.matrix.features, whole.outcome.source
    rows = np.delete(np.arange(features.n_samples), sample)
    try:
        covariates = features.unweighted.forced[rows, 1:] if whole.matrix.has_covariates else None
        fewer = WeightedFeatures(features.values[rows], covariates)
        y: Any = Survival(source.time[rows], source.event[rows]) if isinstance(source, Survival) else source[rows]
        matrix, bootstrap = (
            PreparedMatrix(fewer, whole.matrix.tuning),
            whole.bootstrap.restricted(features.samples, rows),
        )
        regression = matrix.with_outcome(y, bootstrap, whole.seed)
        members = np.sort(members[fewer.usable[members]])
        genes, draws = matrix.genes(members), bootstrap.draws
        if len(genes) == 0:
            return [np.nan] * len(STEPS)
        alone, factors = (
            regression.rank_first("alone", [members], draws),
            regression.rank_first("factors", [genes], draws),
        )
        if not matrix.can_fit:
            return [alone.pvalues[0], factors.pvalues[0], np.nan]
        last = prepare_last_step(regression, {}, 1, 0.05)
        return [alone.pvalues[0], factors.pvalues[0], last.pvalue(last.fit([genes], [None])[0][0], draws)[0]]
    except InputError:
        return [np.nan] * len(STEPS)
