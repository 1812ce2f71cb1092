"""The kinds of outcome that can be simulated, and which of them resembles the user's own.

Each turns a predictor and standard Gaussian noise into an outcome.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers
from grip_core.experiment.features import Features
from grip_core.experiment.outcomes import Outcome
from grip_core.inference import Model, Scores, Survival, Tuning
from grip_core.inference.fitting.fits import Fits
from grip_core.inference.fitting.nuisance import nuisance_for_group
from grip_core.inference.fitting.residuals import fit_targets
from grip_core.inference.models import Additive, Huber, Link, Logistic, Poisson
from grip_core.inference.models.families import evaluate

_LARGEST_LOG_RATIO = 12.0  # between a sample's expected count and a typical one's; keeps the counts representable
ONE_FEATURE = "one feature of the group"

Labels = NDArray[np.str_]


@dataclass(frozen=True)
class Measurements:
    """The predictor plus Gaussian noise."""

    noise_sd: float = 1.0

    description: ClassVar[str] = "measurements with Gaussian noise"
    effect_title: ClassVar[str] = "Change in the outcome per standard deviation of one feature"
    ratio_title: ClassVar[str] = ""  # of exp(effect), where the effect is the log of a ratio
    limit: ClassVar[str] = "Outliers, skew and noise whose size differs between samples are not simulated."

    @property
    def unit(self) -> float:
        """The change in the predictor that is about as large as the noise."""
        return self.noise_sd

    @property
    def signal_sd(self) -> float:
        return 2 * self.noise_sd

    def outcome(self, predictor: Floats, noise: Floats) -> Floats:
        return predictor + self.noise_sd * noise

    def effect_size(self, coefficient: float, feature: Floats, y: Floats) -> float:
        """The effect as it is reported, where `feature` has unit variance."""
        return coefficient

    def change(self, size: float) -> str:
        """What a feature with this effect does, to follow its name."""
        return f"changes the outcome by {round_to_two(size)} (in the outcome's units) for each standard deviation"

    def in_words(self, size: float, feature_sd: float) -> str:
        typical = round_to_two(size / feature_sd)
        return f"{ONE_FEATURE} {self.change(size)}, which is {typical} per unit for a typical member"


@dataclass(frozen=True, kw_only=True)
class LinkedMeasurements(Measurements):
    """A known function of the predictor, plus Gaussian noise."""

    link: Callable[[Floats], Floats]
    centre: float = 0.0  # the mean of the link's argument
    slope: float = 1.0  # its typical steepness there
    span: float | None = None  # the largest standard deviation of a signal that suits a curved link

    description: ClassVar[str] = "measurements that follow the link, with Gaussian noise"
    effect_title: ClassVar[str] = "Coefficient, per standard deviation of one feature"

    @property
    def unit(self) -> float:
        return self.noise_sd / self.slope

    @property
    def signal_sd(self) -> float:
        return min(2 * self.unit, self.span or np.inf)

    def outcome(self, predictor: Floats, noise: Floats) -> Floats:
        return super().outcome(evaluate("link f", self.link, self.centre + predictor - predictor.mean()), noise)

    def change(self, size: float) -> str:
        return f"changes the link's argument by {round_to_two(size)} for each standard deviation"


@dataclass(frozen=True)
class Classes:
    """The `cases` samples with the largest predictor plus noise get the higher of the two `labels`."""

    cases: int
    labels: tuple[float, float] = (0.0, 1.0)

    description: ClassVar[str] = "two classes of the same sizes as yours"
    effect_title: ClassVar[str] = "Difference between the classes in one feature (standard deviations)"
    ratio_title: ClassVar[str] = ""
    limit: ClassVar[str] = ""
    unit: ClassVar[float] = 1.0
    signal_sd: ClassVar[float] = 2.0

    def outcome(self, predictor: Floats, noise: Floats) -> Floats:
        y = np.full(len(noise), self.labels[0])
        y[np.argsort(predictor + noise)[-self.cases :]] = self.labels[1]
        return y

    def effect_size(self, coefficient: float, feature: Floats, y: Floats) -> float:
        return float(feature[y == self.labels[1]].mean() - feature[y == self.labels[0]].mean())

    def change(self, size: float) -> str:
        return f"differs between the two classes by {round_to_two(size)} of its standard deviations"

    def in_words(self, size: float, feature_sd: float) -> str:
        return _difference_in_words(self.change(size), size * feature_sd)


@dataclass(frozen=True)
class LogisticClasses(Classes):
    """With logistic noise, so that the predictor is the log odds, less the constant that fixes the classes' sizes."""

    effect_title: ClassVar[str] = "Log odds ratio per standard deviation of one feature"
    ratio_title: ClassVar[str] = "Odds ratio per standard deviation of one feature"
    unit: ClassVar[float] = 2.0

    def outcome(self, predictor: Floats, noise: Floats) -> Floats:
        from scipy.special import log_ndtr

        return super().outcome(predictor, log_ndtr(noise) - log_ndtr(-noise))

    def effect_size(self, coefficient: float, feature: Floats, y: Floats) -> float:
        return coefficient

    def change(self, size: float) -> str:
        return _raises("odds", size)

    def in_words(self, size: float, feature_sd: float) -> str:
        return _with_coefficient(self.change(size), size / feature_sd)


@dataclass(frozen=True, eq=False)
class Counts:
    """Counts whose log rate is the predictor, less the constant that makes their expected mean `mean`.

    Each count's variance is `dispersion` times its mean: Poisson at 1, and negative binomial above.
    """

    mean: float
    exposure: Floats | float = 1.0
    dispersion: float = 1.0

    description: ClassVar[str] = "counts with the same mean, exposure and overdispersion as yours"
    effect_title: ClassVar[str] = "Log rate ratio per standard deviation of one feature"
    ratio_title: ClassVar[str] = "Rate ratio per standard deviation of one feature"
    limit: ClassVar[str] = "An excess of zeros is not simulated."
    signal_sd: ClassVar[float] = 0.5

    @property
    def unit(self) -> float:
        return float(np.sqrt(self.dispersion / self.mean))

    def outcome(self, predictor: Floats, noise: Floats) -> Floats:
        """Quantiles of the noise, so that the counts inherit its dependence between samples."""
        from scipy.special import ndtr
        from scipy.stats import nbinom, poisson

        rates = self.exposure * np.exp(np.clip(predictor - np.median(predictor), None, _LARGEST_LOG_RATIO))
        means = self.mean * rates / rates.mean()
        if self.dispersion <= 1:
            return poisson.ppf(ndtr(noise), means)
        return nbinom.ppf(ndtr(noise), np.maximum(means / (self.dispersion - 1), 1e-12), 1 / self.dispersion)

    def effect_size(self, coefficient: float, feature: Floats, y: Floats) -> float:
        return coefficient

    def change(self, size: float) -> str:
        return _raises("expected count", size)

    def in_words(self, size: float, feature_sd: float) -> str:
        return _with_coefficient(self.change(size), size / feature_sd)


def _raises(quantity: str, log_ratio: float) -> str:
    fold, share = round_to_two(np.exp(log_ratio)), round_to_two(100 * np.expm1(log_ratio))
    change = f"by {share}%" if log_ratio < np.log(2) else f"{fold}-fold"
    return f"raises the {quantity} {change} for each standard deviation"


def _difference_in_words(change: str, typical: float) -> str:
    return f"{ONE_FEATURE} {change}, which is {round_to_two(typical)} in the matrix's units for a typical member"


def _with_coefficient(change: str, coefficient: float) -> str:
    return f"{ONE_FEATURE} {change}, which is a coefficient of {round_to_two(coefficient)} for a typical member"


def round_to_two(value: float) -> str:
    """Two significant digits, with no exponent for numbers of everyday size."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if 10 <= abs(rounded) < 1e9 else f"{rounded:.2g}"


def _further_draws(noise: Floats) -> np.random.Generator:
    """Seeded by the noise's bits, so that an outcome stays a function of its predictor and noise."""
    return np.random.default_rng(np.frombuffer(noise.tobytes(), np.uint32))


@dataclass(frozen=True, eq=False)
class CensoredTimes:
    """The (time, event) pairs of `observed`, dealt so that the predictor is the log hazard of a Cox model.

    From the earliest time on, an event goes to a sample still at risk with a chance in proportion to its hazard, and
    a censored time to any of them alike. Every outcome thus has the same Kaplan-Meier curve, ties included.
    """

    observed: Survival

    description: ClassVar[str] = "your own survival times, with their censoring and ties, dealt out afresh"
    effect_title: ClassVar[str] = "Log hazard ratio per standard deviation of one feature"
    ratio_title: ClassVar[str] = "Hazard ratio per standard deviation of one feature"
    limit: ClassVar[str] = "Censoring that depends on the features, and effects that fade with time, are not simulated."
    signal_sd: ClassVar[float] = 2.0

    @property
    def unit(self) -> float:
        return float(self.observed.event.mean() ** -0.5)

    def outcome(self, predictor: Floats, noise: Floats) -> Survival:
        from scipy.special import log_ndtr

        time, event, n = self.observed.time, self.observed.event, len(noise)
        # Of exponential waiting times, the shortest that is left is each sample's in proportion to its hazard.
        by_waiting = np.argsort(np.log(-log_ndtr(noise)) - predictor)
        queues = iter(_further_draws(noise).permutation(n).tolist()), iter(by_waiting.tolist())
        dealt: dict[int, int] = {}
        for pair in np.lexsort((~event, time)).tolist():
            dealt[next(sample for sample in queues[int(event[pair])] if sample not in dealt)] = pair
        pairs = [dealt[sample] for sample in range(n)]
        return Survival(time[pairs], event[pairs])

    def effect_size(self, coefficient: float, feature: Floats, y: Survival) -> float:
        return coefficient

    def change(self, size: float) -> str:
        ratio = f"{np.exp(size):.2f}" if size < np.log(2) else round_to_two(np.exp(size))
        return f"multiplies the risk of the event by {ratio} (the hazard ratio) for each standard deviation"

    def in_words(self, size: float, feature_sd: float) -> str:
        return (
            f"{ONE_FEATURE} {self.change(size)}; a typical member's standard deviation is "
            f"{round_to_two(feature_sd)} in the matrix's units"
        )


@dataclass(frozen=True)
class SeveralClasses:
    """Classes of these sizes, labelled "0", "1" and so on."""

    sizes: tuple[int, ...]

    description: ClassVar[str] = "classes of the same number and sizes as yours"
    effect_title: ClassVar[str] = "Difference between one class and the rest in one feature (standard deviations)"
    ratio_title: ClassVar[str] = ""
    limit: ClassVar[str] = (
        "One signal lay behind them all, and a smaller class than the one tried needs a larger effect."
    )
    unit: ClassVar[float] = 1.0
    signal_sd: ClassVar[float] = 2.0

    @property
    def marked(self) -> int:
        """The class that a real effect marks: the one of middle size."""
        return int(np.argsort(self.sizes, kind="stable")[len(self.sizes) // 2])

    def outcome(self, predictor: Floats, noise: Floats) -> Labels:
        """The predictor plus noise, cut into the classes in a random order."""
        order = _further_draws(noise).permutation(len(self.sizes))
        return np.repeat(order, np.take(self.sizes, order))[np.argsort(np.argsort(predictor + noise))].astype(str)

    def marked_outcome(self, predictor: Floats, noise: Floats) -> Labels:
        """The largest values go to the marked class, and the other classes don't differ."""
        labels = _further_draws(noise).permutation(np.repeat(np.arange(len(self.sizes)), self.sizes))
        marked_last = labels[np.argsort(labels == self.marked, kind="stable")]
        return marked_last[np.argsort(np.argsort(predictor + noise))].astype(str)

    def effect_size(self, coefficient: float, feature: Floats, y: Labels) -> float:
        return float(feature[y == str(self.marked)].mean() - feature[y != str(self.marked)].mean())

    def change(self, size: float) -> str:
        return (
            f"differs between a class of {self.sizes[self.marked]:,} samples and the rest by {round_to_two(size)} of "
            "its standard deviations"
        )

    def in_words(self, size: float, feature_sd: float) -> str:
        return _difference_in_words(self.change(size), size * feature_sd)


Family = Measurements | Classes | Counts | CensoredTimes | SeveralClasses


def null_effect(scores: Scores, features: Features, group: Integers, beta0: Floats) -> Floats:
    """What the null hypothesis says the group adds to the predictor: Zβ₀, and an additive model's null curves."""
    if "curves" in scores.details:
        return scores.details["curves"].null_effects.sum(axis=1)
    return features.values[:, group[beta0 != 0]] @ beta0[beta0 != 0]


def family_like(
    outcome: Outcome, offset: Floats, scores: Scores, model: Model, features: Features, group: Integers
) -> Family:
    """Outcomes that resemble one whose test gave `scores`, and for which `model`'s null hypothesis can be true."""
    y, kind = outcome.targets[0], model.family if isinstance(model, Additive) else None
    if isinstance(model, Logistic) or kind == "binomial":
        return LogisticClasses(*_two_classes(y))
    if isinstance(model, Poisson | Additive) and kind != "gaussian":
        dispersion = max(_unexplained(scores.fits[0], scores.dof) ** 2, 1.0)
        return Counts(float(y.mean()), Poisson(model.exposure).exposures(features.samples), dispersion)
    if _is_two_classes(y, offset):
        return linear_family(outcome, offset, features, group)
    if isinstance(model, Link):
        slope = float(np.sqrt(np.mean(scores.details["root_weights"] ** 2)))
        noise_sd, centre = _unexplained(scores.fits[0], scores.dof), float(scores.details["index"].mean())
        return LinkedMeasurements(noise_sd, link=model.f, centre=centre, slope=slope, span=model.index_scale(y))
    if isinstance(model, Huber):
        return Measurements(scores.details["clipping"].limit / model.threshold)
    if kind == "gaussian":
        return Measurements(_unexplained(scores.fits[0], scores.dof))
    return linear_family(outcome, offset, features, group)


def linear_family(outcome: Outcome, offset: Floats, features: Features, group: Integers) -> Family:
    """For the linear model, which takes every kind of outcome."""
    y = outcome.targets[0]
    if outcome.kind == "survival":
        return CensoredTimes(outcome.source)
    if outcome.kind == "several classes":
        return SeveralClasses(tuple(sorted(int(size) for size in outcome.targets.sum(axis=1))))
    if _is_two_classes(y, offset):
        return Classes(*_two_classes(y))
    # By the default tuning, since the user's own may be what is on trial.
    nuisance = nuisance_for_group(features, group, Tuning())
    return Measurements(
        _unexplained(fit_targets(nuisance, nuisance.project((y - offset)[None]), Tuning(), "gamma"), nuisance.dof)
    )


def _is_two_classes(y: Floats, offset: Floats) -> bool:
    """Only a null value of 0 keeps its meaning when a linear predictor is cut into two classes."""
    return len(np.unique(y)) == 2 and not offset.any()


def _two_classes(y: Floats) -> tuple[int, tuple[float, float]]:
    return int((y == y.max()).sum()), (float(y.min()), float(y.max()))


def _unexplained(outcome: Fits, dof: int) -> float:
    """The residual's standard deviation, allowing for the degrees of freedom that the fit used."""
    return float(np.sqrt(np.sum(outcome.residuals**2) / max(dof - outcome.records["nonzeros"].sum(), 1)))
