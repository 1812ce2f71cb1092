"""The cautions of GRIP's fits and draws. Each says what it means for the result, and what to do."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from grip_core.options.tuning import BOUND_FIELDS, Tuning
from grip_core.wording import caution, counted, listing, quoted

FEW_SAMPLES = 20
SATURATED = 0.6  # share of the degrees of freedom that one fit uses up
_CHECK = "check it by calibration (the page Can I trust it?)"


# The data


@caution
def few_samples(samples: int) -> str:
    return f"With only {samples} samples the p-value is a rough guide; before relying on it, {_CHECK}."


# The tuning and the fits


@caution
def paper_preset() -> str:
    return (
        "The paper preset is for teaching and comparison: on correlated features it can reject a true null "
        "hypothesis far more often than α."
    )


@caution
def tuned_by_hand(parameters: tuple[str, ...]) -> str:
    return (
        f"The false-positive rate is known for the automatic tuning only, and this test sets {', '.join(parameters)} "
        "by hand; choosing values by their p-value makes the p-value meaningless."
    )


@caution
def relaxed_fit() -> str:
    return (
        "The adjustment for the other features had to be loosened, usually because of an extreme sample or of "
        "features that nearly repeat each other. The p-value is less sure than usual: look for outliers, and "
        f"{_CHECK}."
    )


@caution
def saturated_fit() -> str:
    return (
        "Adjusting for the other features used up most of what these samples can tell. A real effect may be "
        f"missed, and the p-value may be off: {_CHECK}."
    )


@caution
def shared_drivers(feature: Any, features: tuple[Any, ...]) -> str:
    return (
        "This finding may belong to genes outside the group: the outcome follows what many other genes together "
        f"predict of {quoted(feature)}, and the test can't adjust for so many small influences. Treat it as "
        f"unconfirmed. The genes most involved are {listing(features)}; test the group together "
        "with them, or add what they have in common (a cell type or a batch, say) as a covariate."
    )


def sample_warnings(n: int) -> Iterator[str]:
    if n < FEW_SAMPLES:
        yield few_samples(n)


def tuning_warnings(tuning: Tuning, automatic: dict[str, float]) -> Iterator[str]:
    changed = [name for name in (*BOUND_FIELDS, "factors") if getattr(tuning, name) not in (None, automatic.get(name))]
    others = {"refit": not tuning.refit, "noise_sd": tuning.noise_sd is not None, "eta_scale": tuning.eta_scale != 1}
    changed += [name for name, is_changed in others.items() if is_changed]
    if not tuning.calibrated:
        yield paper_preset()
    elif changed:
        yield tuned_by_hand(tuple(changed))


def record_warnings(records: Sequence[np.ndarray], dof: int) -> Iterator[str]:
    """The figures behind these are in the diagnostics."""
    if any(record["relaxation"].any() for record in records):
        yield relaxed_fit()
    if max(record["nonzeros"].max(initial=0) for record in records) > SATURATED * dof:
        yield saturated_fit()


# These are the messages of errors, declared so that a page can name a bound as its slider does.


@caution
def unmet_bound(subject: str, label: str, parameter: str, value: float, working: float, others_automatic: bool) -> str:
    proviso = ", with that fit's other bounds automatic" if others_automatic else ""
    return (
        f"No fit of {subject} can meet the {label} {parameter} = {value:g}; {parameter} = {working:g} works{proviso}."
    )


@caution
def unmet_bounds(subject: str, parameters: tuple[str, ...], values: tuple[float, ...]) -> str:
    named = " and ".join(f"{name} = {value:g}" for name, value in zip(parameters, values, strict=True))
    return f"No fit of {subject} can meet {named or 'its bounds'}; use the automatic values."


@caution
def outcome_reproduced(features: tuple[Any, ...], parameter: str) -> str:
    return (
        f"The features {listing(features)} reproduce the outcome exactly, so no noise is left to test; remove any "
        f"that were made from the outcome, or raise {parameter}."
    )


# The models


@caution
def low_threshold() -> str:
    return "A threshold below 1 clips much of the ordinary noise too, and its false-positive rate is not known."


@caution
def separation(features: tuple[Any, ...]) -> str:
    return (
        f"{listing(features)} in the group separates the two classes perfectly. The p-value stands, but the "
        "effect has no finite size; check that the feature wasn't made from the outcome."
    )


@caution
def not_collapsible() -> str:
    return (
        "With a null value other than 0, this model's p-value can be too small if many features outside the "
        "group each matter a little: signal that the fit misses changes the group's apparent effect."
    )


@caution
def few_positives(samples: int) -> str:
    return f"Only {samples} samples are in the rarer class, or above zero, so the p-value is a rough guide."


@caution
def uneven_weights(effective: int, samples: int) -> str:
    return (
        f"The fit puts its weight on about {effective} of the {samples:,} samples (nearly separated "
        "classes or a few very large means do this), so the p-value is a rough guide."
    )


@caution
def smoothness_binds(fits: int) -> str:
    return (
        f"The smoothness bound changed {fits} of the fits, and a bounded fit is not refitted; the "
        "false-positive rate is known only without the bound."
    )


# Dependent or unlike samples


@caution
def few_units(unit: str, count: int, effective: int | None, needed: int, flipped: bool) -> str:
    """`unit` is "blocks" or "clusters". `effective` is what they count as, where their uneven sizes are the cause."""
    trouble = "is a rough guide, and a real effect is easily missed" if flipped else "can be much too small"
    consequence = f"with fewer than {needed} the p-value {trouble}"
    if effective is None:
        return f"There are only {count} {unit}; {consequence}."
    return f"The {count:,} {unit} differ so much in size that they count as {effective}; {consequence}."


@caution
def gaps_between_blocks(left_out: int, samples: int) -> str:
    return (
        f"As the paper prints them, the blocks leave {left_out:,} of the {samples:,} samples out of the draws but "
        "not out of the statistic. That makes the p-value too small, and by far for a feature that varies mostly "
        "in those samples; the calibrated preset has no such gap."
    )


@caution
def long_small_block(big_block: int, small_block: int) -> str:
    return (
        f"The small block ({small_block:,}) is longer than the big block ({big_block:,}), so most samples lie between "
        "big blocks, and the false-positive rate is not known. The small block is meant as a short gap: make it about "
        "a fifth of the big one."
    )


@caution
def serial_dependence(correlation: float, big_block: int, small_block: int) -> str:
    return (
        f"Neighbouring samples look dependent (their scores correlate at {correlation:.2f}), which makes the p-value "
        f"too small; for samples in time order use blocks (a big block of {big_block} and a small block of "
        f"{small_block}), and for batches use clusters."
    )


@caution
def short_blocks(correlation: float, big_block: int, small_block: int) -> str:
    return (
        f"The blocks look too short for scores that correlate at {correlation:.2f} from one sample to the next, which "
        f"makes the p-value too small; try a big block of {big_block} and a small block of {small_block}."
    )


@caution
def uneven_noise(inflation: float) -> str:
    return (
        "The samples that are noisiest over all the features are also those in which the outcome varies most, as when "
        f"a noisy batch holds most of the cases. The scores may then vary {inflation:.1f} times as much as permutation "
        "supposes, which makes the p-value too small; use the multiplier bootstrap."
    )


# The number of draws


@caution
def too_few_draws(draws: int, alpha: float) -> str:
    return f"With {draws} draws no p-value can reach α = {alpha:g}; use more draws."


@caution
def at_the_limit() -> str:
    return "No draw reached this set's statistic, so its p-value and q-value are only upper bounds; allow more draws."


@caution
def draws_ran_out(sets: tuple[Any, ...], draws: int, tested: int, enough: int) -> str:
    return (
        f"The number of draws, not the data, keeps {listing(sets, 3)} from counting as found: none of the {draws:,} "
        f"draws came as high, but among {counted(tested, 'set')} that is too few to show it. Raise the most draws "
        f"(max_draws, or --max-draws) to {enough:,}."
    )


# Confidence sets


@caution
def failed_values(count: int, nearest: float, error: str) -> str:
    return (
        f"The test could not run at {count} of the values of b, which count as the values beside them do. "
        f"At b = {nearest:.3g}: {error}"
    )


@caution
def open_ends(ends: tuple[float, ...]) -> str:
    values = " and ".join(f"{end:.3g}" for end in ends)
    return f"The search ended at b = {values} with no rejection, so the set is shown as unbounded."


@caution
def best_at_the_edge(value: float) -> str:
    return f"The best value, {value:.3g}, is the last that was tested; the set may lie beyond it."


@caution
def jagged(tests: int) -> str:
    return f"The p-value is so jagged that {tests} tests did not settle the set's ends; they are approximate."


@caution
def of_some_features(features: tuple[Any, ...], warning: str) -> str:
    return f"{', '.join(map(str, features))}: {warning}"
