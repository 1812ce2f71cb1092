"""A calibration in plain words: the verdict on the test and on the user's own result, the power, limits and tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from grip_core.inference import STEP_NAMES, Bootstrap, Scores, Tuning
from grip_core.simulation.calibration.families import Family
from grip_core.simulation.calibration.rates import (
    TARGET_POWER,
    TOLERATED,
    Status,
    crossing,
    flag_protects,
    judge,
    too_many_failed,
    unflagged,
)
from grip_core.simulation.calibration.simulator import DEPENDENCE, NEIGHBOURS
from grip_core.wording import caution

_HEADLINES: dict[Status, str] = {
    "holds": "{test} kept its false positives in check on these data.",
    "unclear": "This simulation can't tell whether {the_test} keeps its false positives in check.",
    "slightly_high": "{test} gives somewhat too many false positives on these data.",
    "too_high": "Don't trust a small p-value here: {the_test} gives too many false positives on these data.",
}
_ONLY_THE_FLAG = "Trust a small p-value here only if it comes with no warning of shared drivers."
_WHEN = {
    "none": "when the outcome was pure noise",
    "sparse": "when a few other features drove the outcome",
    "dense": "when all the other features drove the outcome",
    **{name: f"when {count} of the group's neighbours drove the outcome" for name, count in NEIGHBOURS.items()},
    "alone": "at the first step, when the outcome was pure noise",
    "factors": "at the second step, when the broad patterns drove the outcome",
}

SIGNAL_LABELS = {
    "none": "Nothing (pure noise)",
    "sparse": "A few other features",
    "dense": "All other features",
    **{name: f"{count} neighbours" for name, count in NEIGHBOURS.items()},
}
LABELS = SIGNAL_LABELS | STEP_NAMES
# Rules of thumb, as shares of the degrees of freedom; the theory is asymptotic and names no cut-off.
SPARSE_SHARE, DENSE_SHARE = 0.1, 1 / 3


@dataclass(frozen=True)
class RealResult:
    """The test of the real outcome; for Explain, its last step."""

    pvalue: float
    flagged: bool
    alpha: float
    seed: int
    tuning: Tuning
    bootstrap: Bootstrap
    has_flag: bool  # whether this test looks for shared drivers at all
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def headline(table: pd.DataFrame, alpha: float, subject: str) -> str:
    if flag_protects(table, alpha):
        return _ONLY_THE_FLAG
    return _HEADLINES[judge(table, alpha)].format(the_test=subject, test=subject[0].upper() + subject[1:])


def evidence(table: pd.DataFrame, alpha: float) -> str:
    status, failing = judge(table, alpha), table["failed"].idxmax()
    if status == "unclear" and too_many_failed(table):
        row = table.loc[failing]
        return f"{row['failed']:,} of {row['runs']:,} runs gave no p-value at all {_WHEN[failing]}."
    signal = _worst(table)
    row = table.loc[signal]
    found = (
        f"{f'At worst, {_WHEN[signal]}' if len(table) > 1 else _WHEN[signal].capitalize()}, it found an effect that "
        f"wasn't there in {rough_percent(row['rate'])} of {row['runs'] - row['failed']:,} runs ({_interval(row)}), "
        f"where α allows {rough_percent(alpha)}."
    )
    if status == "unclear":
        return f"{found} That shows no clear excess, but doesn't rule out {rough_percent(TOLERATED * alpha)} either."
    if status == "holds":
        return f"{found} An excess of this size can be the luck of the simulation." if row["rate"] > alpha else found
    return f"{found} {_what_the_flag_leaves(table, alpha)}" if table["flagged"].any() else found


def _what_the_flag_leaves(table: pd.DataFrame, alpha: float) -> str:
    silent = unflagged(table)
    signal, status = _worst(silent), judge(silent, alpha)
    share = f"{rough_percent(silent.at[signal, 'rate'])} of runs ({_interval(silent.loc[signal])})"
    if flag_protects(table, alpha):
        excess = ", a little more than α allows" if status == "slightly_high" else ""
        return f"Only the warning protects you: false positives without it came, at worst, in {share}{excess}."
    if status == "too_high":
        where = "" if signal == _worst(table) else f" {_WHEN[signal]},"
        return f"The warning of shared drivers is not enough:{where} false positives without it came in {share}."
    doubt = " More runs will show whether that warning is enough." if status == "unclear" else ""
    return f"False positives with no warning of shared drivers came, at worst, in {share}.{doubt}"


def advice(table: pd.DataFrame, judged: pd.DataFrame, real: RealResult, draws: int, own_name: str) -> str:
    """`table` has the rates of the test that gave `real`; `judged` adds those of any earlier steps."""
    status, found = judge(judged, real.alpha), real.pvalue <= real.alpha
    # A flagged result is as doubtful as any; an unflagged one is compared with the false positives like it.
    silent = found and not real.flagged and status == "too_high" and bool(table["flagged"].any())
    parts = [f"{own_name} is {real.pvalue:.2g}: no finding, so no false one. The power says what it could have missed."]
    if real.pvalue <= TOLERATED * real.alpha:
        parts = [_how_rare(unflagged(table) if silent else table, real.pvalue, draws, own_name, silent)]
    if found and real.flagged:
        parts.append("Your result carries the warning of shared drivers, so treat it as unconfirmed.")
    if status == "unclear":
        failing = too_many_failed(judged)
        parts.append("Try the linear model with automatic tuning." if failing else "More runs will settle it.")
    elif status != "holds":
        parts.append(_remedy(judged, real))
    return " ".join(filter(None, parts))


def _how_rare(table: pd.DataFrame, pvalue: float, draws: int, own_name: str, silent: bool) -> str:
    answered = table["runs"] - table["failed"]
    signal, reached = (table["as_extreme"] / answered.clip(lower=1)).idxmax(), max(pvalue, 1 / (draws + 1))
    count = table.at[signal, "as_extreme"]
    like = "one that small" if reached == pvalue else f"one of {reached:.2g} or less"
    often = f"{'at most ' if len(table) > 1 else ''}{count:,}" if count else "none"
    own = f"{own_name} is {pvalue:.2g}"
    if silent:
        own, like = f"{own}, and has no such warning", f"{like} and with no warning"
    return f"{own}. With no real effect, {like} came up in {often} of {answered[signal]:,} runs."


def _remedy(table: pd.DataFrame, real: RealResult) -> str:
    if not real.tuning.calibrated:
        return "Switch to the calibrated preset, and check again."
    if flag_protects(table, real.alpha) or real.pvalue > TOLERATED * real.alpha:
        return ""
    if set(table.index[table["above_alpha"]]) <= set(NEIGHBOURS):
        return "A finding may belong to features that resemble the group, rather than to the group itself."
    return "Go by that share rather than by the p-value, and reset any tuning that was set by hand."


def _interval(row: pd.Series) -> str:
    return f"95% interval {rough_percent(row['low'])} to {rough_percent(row['high'])}"


def _worst(table: pd.DataFrame) -> str:
    return str(table.sort_values(["above_alpha", "high"], ascending=False, kind="stable").index[0])


def rough_percent(rate: float) -> str:
    return f"{100 * rate:.{3 if rate >= 0.995 else 2}g}%"


def power_summary(power: pd.DataFrame, family: Family, feature_sd: float, finder: str) -> str:
    size = crossing(power, "power")
    if size is None:
        return (
            f"No effect of a single feature was found 80% of the time: the best power was "
            f"{rough_percent(power['power'].max())}. A large p-value says little about this group."
        )
    if power["power"].iloc[0] >= TARGET_POWER:
        return f"{finder} found even the smallest effect 80% of the time, so its power means nothing here."
    return (
        f"{finder} finds an effect 80% of the time once {family.in_words(size, feature_sd)}. Smaller effects are "
        "often missed."
    )


def spread_summary(power: pd.DataFrame, family: Family) -> str:
    size, start = crossing(power, "power"), "An effect spread over all the members"
    if size is None:
        return f"{start} was found at best {rough_percent(power['power'].max())} of the time."
    if power["power"].iloc[0] >= TARGET_POWER:
        return ""
    return f"{start} is found 80% of the time once their combined score {family.change(size)}."


def flagged_findings(power: pd.DataFrame) -> str:
    """What it costs to set flagged results aside."""
    if not power["flagged"].any():
        return ""
    share = power["flagged"].sum() / power["found"].sum()
    return f"Of the real effects found, {rough_percent(share)} got the warning too."


def steps_summary(steps: pd.DataFrame, table: pd.DataFrame) -> str:
    rates = [rough_percent(rate) if pd.notna(rate) else "none" for rate in steps["rate"]]
    text = f"When the outcome was pure noise, the first step found the set in {rates[0]} of runs."
    if len(rates) > 1:
        text += f" When only the broad patterns drove it, the second step did in {rates[1]}."
    else:
        text += " These data have no broad pattern to take out, so the second step repeats the first."
    if "neighbours" in table.index:
        text += (
            f" When five neighbours drove it, the first step found the set in "
            f"{rough_percent(table.at['neighbours', 'passed_alone'])}. That is no error: a set that resembles the true "
            "drivers is associated with the outcome, and only the last step asks whether it adds anything."
        )
    return text


def methods(table: pd.DataFrame, has_flag: bool, whose: str) -> str:
    runs, silent = table["runs"].max(), rough_percent(table["unflagged_rate"].fillna(0).max())
    nulls = (
        f"for each of {len(table)} null signals (none; three, or all, of the other features; and the 5, 20 and 100 "
        "features most correlated with a member)"
    )
    return (
        f"We estimated {whose} false-positive rate on these features from {runs:,} simulated outcomes "
        f"{nulls if len(table) > 1 else 'with no signal'}. The highest rate was "
        f"{rough_percent(table['rate'].fillna(0).max())}"
        f"{f', or {silent} counting only rejections not flagged for shared drivers' if has_flag else ''}."
    )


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


def limits(family: Family, bootstrap: Bootstrap, signals: int, has_flag: bool) -> tuple[str, ...]:
    if bootstrap.clusters is not None:
        dependence = f"The noise had correlation {DEPENDENCE} inside each cluster; yours may differ."
    elif bootstrap.big_block is not None:
        dependence = f"The noise had correlation {DEPENDENCE} from one sample to the next; yours may differ."
    else:
        dependence = "Samples were simulated as independent: batches, relatives and repeated measures are not covered."
    signal = (
        "Each kind of signal was tried at one strength. Neighbours (as many as there are, up to the number named) "
        "were picked on these very samples, which is harsh, but a real outcome may be harder still."
        if signals > 1
        else "Every feature is tested, so the only outcome with a true null hypothesis is one with no other signal."
    )
    return (
        f"The simulated outcomes were {family.description}. {family.limit}".strip(),
        f"{signal} This model has no warning of shared drivers." if signals > 1 and not has_flag else signal,
        dependence,
        "The power is for a straight-line effect, with no other signal.",
        "No simulation can reveal a cause that is missing from the data, or allow for having chosen this group or "
        "these settings after seeing their p-value.",
    )


@caution
def failed_null_runs(failed: int, runs: int, reason: str) -> str:
    return (
        f"{failed:,} of {runs:,} runs with no effect gave no p-value, and the rates are out of the rest. "
        f"The first said: {reason}"
    )


@caution
def failed_power_runs(failed: int, runs: int) -> str:
    return f"{failed:,} of {runs:,} runs with an effect gave no p-value, and count as misses."


def troubles(table: pd.DataFrame, power: pd.DataFrame) -> Iterator[str]:
    if failed := int(table["failed"].sum()):
        yield failed_null_runs(failed, int(table["runs"].sum()), next(filter(None, table["first_failure"])))
    if failed := int(power["failed"].sum()):
        yield failed_power_runs(failed, int(power["runs"].sum()))


def readable(table: pd.DataFrame, has_flag: bool) -> pd.DataFrame:
    def rates(column: str) -> list[str]:
        return ["" if pd.isna(rate) else rough_percent(rate) for rate in table[column]]

    columns = {
        "False positives": rates("rate"),
        "95% interval": [
            f"{rough_percent(a)} to {rough_percent(b)}" for a, b in zip(table["low"], table["high"], strict=True)
        ],
        "Above α": ["Yes" if above else "No evidence" for above in table["above_alpha"]],
        **({"With no warning": rates("unflagged_rate")} if has_flag else {}),
        **{name.capitalize(): table[name].to_numpy() for name in ("runs", "failed", "relaxed")},
    }
    return pd.DataFrame(columns, index=pd.Index([LABELS[name] for name in table.index], name="Outcome driven by"))
