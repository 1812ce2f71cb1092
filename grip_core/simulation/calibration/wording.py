"""A calibration in plain words."""

from collections.abc import Iterator

import pandas as pd

from grip_core.inference import Bootstrap, GripResult, Scores
from grip_core.simulation.calibration.families import Family
from grip_core.simulation.calibration.outcomes import DEPENDENCE
from grip_core.simulation.calibration.power import TARGET_POWER, crossing
from grip_core.simulation.calibration.rates import MOST_FAILED, TOLERATED, Status

HEADLINES: dict[Status, str] = {
    "holds": "The test kept its false positives in check on these data.",
    "unclear": "This simulation can't tell whether the test keeps its false positives in check.",
    "slightly_high": "The test gives somewhat too many false positives on these data.",
    "too_high": "Don't trust a small p-value here: the test gives too many false positives on these data.",
}
SIGNAL_LABELS = {
    "none": "Nothing (pure noise)",
    "sparse": "A few other features",
    "dense": "All other features",
    "neighbours": "The group's neighbours",
}
_WHEN = {
    "none": "when the outcome was pure noise",
    "sparse": "when a few other features drove the outcome",
    "dense": "when all the other features drove the outcome",
    "neighbours": "when the group's neighbours drove the outcome",
}
# Rules of thumb, as shares of the degrees of freedom; the theory is asymptotic and names no cut-off.
SPARSE_SHARE, DENSE_SHARE = 0.1, 1 / 3


def percent(rate: float) -> str:
    return f"{100 * rate:.{3 if rate >= 0.995 else 2}g}%"


def evidence(table: pd.DataFrame, status: Status, alpha: float) -> str:
    failing = table["failed"].idxmax()
    if status == "unclear" and table.loc[failing, "failed"] > MOST_FAILED * table.loc[failing, "runs"]:
        row = table.loc[failing]
        return f"{row['failed']:,} of {row['runs']:,} runs gave no p-value at all {_WHEN[failing]}."
    signal = _worst(table)
    row = table.loc[signal]
    found = (
        f"At worst, {_WHEN[signal]}," if len(table) > 1 else f"{_WHEN[signal].capitalize()},"
    ) + f" it rejected a true null hypothesis in {percent(row['rate'])} of {row['runs'] - row['failed']:,} runs"
    found += f" (95% interval {percent(row['low'])} to {percent(row['high'])}), where α allows {percent(alpha)}."
    if status == "unclear":
        return f"{found} That shows no clear excess, but doesn't rule out {percent(TOLERATED * alpha)} either."
    if status == "holds" and row["rate"] > alpha:
        return f"{found} An excess of this size can be the luck of the simulation."
    return found


def _worst(table: pd.DataFrame) -> str:
    return str(table.sort_values(["above_alpha", "high"], ascending=False, kind="stable").index[0])


def advice(table: pd.DataFrame, status: Status, test: GripResult, draws: int) -> str:
    answered = table["runs"] - table["failed"]
    signal = (table["as_extreme"] / answered.clip(lower=1)).idxmax()
    reached = max(test.pvalue, 1 / (draws + 1))
    yours = (
        f"Your own p-value is {test.pvalue:.2g}; with no real effect, "
        f"{'one that small' if reached == test.pvalue else f'one of {reached:.2g} or less'} came up in "
        f"{'at most ' * (len(table) > 1)}{table.loc[signal, 'as_extreme']:,} of {answered[signal]:,} runs."
    )
    if status == "holds":
        return yours
    if status == "unclear":
        failing = (table["failed"] > MOST_FAILED * table["runs"]).any()
        return f"{yours} {'Try the linear model with automatic tuning.' if failing else 'More runs will settle it.'}"
    if not test.scores.tuning.calibrated:
        return f"{yours} Switch to the calibrated preset, and check again."
    if list(table.index[table["above_alpha"]]) == ["neighbours"]:
        return f"{yours} A finding may belong to features that resemble the group, rather than to the group itself."
    return f"{yours} Go by that share rather than by the p-value, and reset any tuning that was set by hand."


def power_summary(power: pd.DataFrame, family: Family, feature_sd: float, status: Status) -> str:
    size = crossing(power, "power")
    if size is None:
        return (
            f"No effect of a single feature was found 80% of the time: the best power was "
            f"{percent(power['power'].max())}. A large p-value says little about this group."
        )
    if power["power"].iloc[0] >= TARGET_POWER:
        return "The test rejected 80% of the time however small the effect, so its power means nothing here."
    text = f"The test finds an effect 80% of the time once {family.in_words(size, feature_sd)}."
    text += " Smaller effects are often missed."
    return text + " Some of this power is only the excess of false positives." * (status == "too_high")


def density_summary(nonzeros: pd.Series, by_chance: float | None, scores: Scores) -> str:
    if nonzeros.empty:
        return "No feature is outside the group, so nothing is fitted and the guarantee needs no sparsity."
    largest, dof = int(nonzeros.max()), scores.dof
    used = f"typically {nonzeros.median():g} other features, and at most {largest}" if len(nonzeros) > 1 else None
    text = (
        f"Predicting a tested feature took {used or f'{largest} of the other features'}, with {dof} degrees of freedom"
    )
    text += "." if by_chance is None else f" (pure noise would take about {by_chance:.0f})."
    if largest <= SPARSE_SHARE * dof and (not scores.tuning.calibrated or scores.tuning.set_by_user("theta")):
        return f"{text} These fits are sparse, but a loose bound makes any fit sparse: go by the simulated rates."
    if largest <= SPARSE_SHARE * dof:
        return f"{text} These fits are sparse, as the theory's guarantee asks."
    degree = "moderately dense" if largest <= DENSE_SHARE * dof else "dense"
    return (
        f"{text} These fits are {degree}, so the theory's guarantee holds only if few features drive the outcome, "
        "which can't be checked: go by the simulated rates."
    )


def limits(family: Family, bootstrap: Bootstrap, signals: int) -> tuple[str, ...]:
    if bootstrap.clusters is not None:
        dependence = f"The noise had correlation {DEPENDENCE} inside each cluster; yours may differ."
    elif bootstrap.big_block is not None:
        dependence = f"The noise had correlation {DEPENDENCE} from one sample to the next; yours may differ."
    else:
        dependence = "Samples were simulated as independent: batches, relatives and repeated measures are not covered."
    signal = (
        "Four kinds of signal were tried, each at one strength; a real outcome may be harder than any of them."
        if signals > 1
        else "Every feature is tested, so the only outcome with a true null hypothesis is one with no other signal."
    )
    return (
        f"The simulated outcomes were {family.description}. {family.limit}".strip(),
        signal,
        dependence,
        "The power is for a straight-line effect of one feature, with no other signal.",
        "No simulation can reveal a cause that is missing from the data, or allow for having chosen this group or "
        "these settings after seeing their p-value.",
    )


def troubles(table: pd.DataFrame, power: pd.DataFrame) -> Iterator[str]:
    if failed := int(table["failed"].sum()):
        reason = next(filter(None, table["first_failure"]))
        yield (
            f"{failed:,} of {int(table['runs'].sum()):,} runs with no effect gave no p-value, and the rates are out "
            f"of the rest. The first said: {reason}"
        )
    if failed := int(power["failed"].sum()):
        yield f"{failed:,} of {int(power['runs'].sum()):,} runs with an effect gave no p-value, and count as misses."
    if relaxed := int(table["relaxed"].sum() + power["relaxed"].sum()):
        yield f"In {relaxed:,} runs a fit's automatic bounds had to be loosened; they count like any other."


def readable(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "False positives": ["" if pd.isna(rate) else percent(rate) for rate in table["rate"]],
        "95% interval": [f"{percent(a)} to {percent(b)}" for a, b in zip(table["low"], table["high"], strict=True)],
        "Above α": ["Yes" if above else "No evidence" for above in table["above_alpha"]],
        **{name.capitalize(): table[name].to_numpy() for name in ("runs", "failed", "relaxed")},
    }
    return pd.DataFrame(
        columns, index=pd.Index([SIGNAL_LABELS[name] for name in table.index], name="Outcome driven by")
    )
