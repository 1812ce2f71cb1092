"""What to simulate: the features, the coefficients, the noise and the hypothesis, with the values each may take."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from grip_core.errors import InputError
from grip_core.experiment.arguments import whole_number
from grip_core.experiment.survival import FEWEST_EVENTS
from grip_core.options import one_of, real_number

MAX_SAMPLES = 5_000
MAX_FEATURES = 60_000

# For each field that takes a word: the words, and how to show them.
CHOICES: dict[str, dict[str, str]] = {
    "design": {
        "independent": "Independent",
        "toeplitz": "Toeplitz (neighbours correlate)",
        "equicorrelated": "Equicorrelated (all pairs alike)",
        "factor": "Factor (shared hidden causes)",
        "heavy_tailed": "Heavy-tailed (equicorrelated t)",
    },
    "signal": {
        "paper": "As in the paper's Model 1",
        "sparse": "Sparse (s strong features)",
        "dense": "Dense (every feature a little)",
        "sparse_plus_dense": "Sparse plus dense",
        "weak": "Many weak (s features of 1/√n)",
    },
    "signal_shape": {"linear": "Straight lines", "nonlinear": "Curves (additive)"},
    "placement": {"interleaved": "Among the signal (4, 5, 7, 8, …)", "first": "The first d"},
    "departure": {"dense": "Dense (every tested feature)", "sparse": "Sparse (the first one)"},
    "effect_shape": {"linear": "A straight line", "quadratic": "A parabola"},
    "noise": {"gaussian": "Gaussian", "t": "Student's t", "heteroskedastic": "Heteroskedastic"},
    "outcome": {
        "linear": "Linear",
        "logistic": "Two classes (logistic)",
        "poisson": "Counts (Poisson)",
        "link": "Model 4's link, u·exp(sin u)",
        "selection": "Seen only if selected (Model 5)",
        "survival": "Survival times, some censored",
        "classes": "Several classes",
    },
}
# The outcomes that aren't one number. Only β₀ = 0 can be tested with them, and only by GRIP's linear model.
SPECIAL_OUTCOMES = {"survival": "survival times", "classes": "several classes"}

# For each field that takes a number: its label, and its least and greatest value.
WHOLE_NUMBERS: dict[str, tuple[str, int, int]] = {
    "n": ("Samples n", 10, MAX_SAMPLES),
    "p": ("Features p", 1, MAX_FEATURES),
    "d": ("Tested d", 1, MAX_FEATURES),
    "sparsity": ("Non-zero coefficients s", 0, MAX_FEATURES),
    "design_factors": ("Hidden factors", 1, 100),
    "cluster_size": ("Samples in a cluster", 1, MAX_SAMPLES),
    "classes": ("Classes", 3, 10),
}
NUMBERS: dict[str, tuple[str, float, float]] = {
    "effect": ("Effect size h", -1_000, 1_000),
    "correlation": ("Correlation ρ", 0, 0.99),
    "strength": ("Signal strength ‖γ‖₂", 0, 1_000),
    "design_df": ("Degrees of freedom of the features", 1, 1_000),
    "noise_sd": ("Noise scale", 0.001, 1_000),
    "noise_df": ("Degrees of freedom of the noise", 0.5, 1_000),
    "feature_autocorrelation": ("Serial dependence of the features", -0.99, 0.99),
    "noise_autocorrelation": ("Serial dependence of the noise", -0.99, 0.99),
    "cluster_correlation": ("Correlation within a cluster", 0, 0.99),
    "censoring": ("Share of times censored", 0, 0.95),
    "censoring_dependence": ("Dependence of censoring on another feature", -5, 5),
    "smallest_class": ("Smallest class's size over each other's", 0.01, 1),
}
MAX_ENTRIES = 30_000_000
_FEWEST_IN_A_CLASS = 3
_WITH_OWN_NOISE = ("logistic", "poisson", *SPECIAL_OUTCOMES)
_DESIGN_FIELDS = (
    *("n", "p", "d", "placement", "design", "correlation", "design_factors", "design_df"),
    *("feature_autocorrelation", "cluster_size", "cluster_correlation"),
)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A recipe for simulated data. The null hypothesis is true exactly when `effect` is 0.

    The tested coefficients are `null_value + effect/√n`. With `null_value=None`, as in the paper's Models 1 to 3,
    they are whatever the signal gives them, and it is β₀ that lies `effect/√n` above them.

    Parameters
    ----------
    name : str
        Only records which named scenario this one started from.
    n, p, d : int
        The numbers of samples (at most 5,000), features (60,000) and tested features. n·p is at most 30 million.
    placement : {"interleaved", "first"}
        The group is features 4, 5, 7, 8, …, or the first d.
    design : {"toeplitz", "independent", "equicorrelated", "factor", "heavy_tailed"}
        How the features relate. The last is equicorrelated t, not rescaled.
    correlation : float
        ρ, or for "factor" the share of variance that the factors explain.
    design_factors, design_df
        The number of factors, and the degrees of freedom of heavy-tailed features.
    signal : {"sparse", "dense", "sparse_plus_dense", "weak", "paper"}
        How the other features act on the outcome: equal coefficients on the first s outside the group; Gaussian
        weights on all; both, of equal length; s coefficients of 1/√n; or Model 1's.
    sparsity, strength
        s, and the Euclidean length of the signal's coefficients.
    signal_shape : {"linear", "nonlinear"}
        The second has parabolas, sines and absolute values.
    null_value, effect
        β₀ and h.
    departure : {"dense", "sparse"}
        All the tested coefficients move, or only the first.
    effect_shape : {"linear", "quadratic"}
        How the tested features act.
    outcome : {"linear", "logistic", "poisson", "link", "selection", "survival", "classes"}
        Survival times are exponential, with the signal as log hazard. With several classes, the signal's features and
        the tested ones are shared out in turn among all but the last class, and each class takes the remaining samples
        with the highest signal plus N(0, 1) noise. So the sizes are exact, and a sparse departure marks the first.
    noise : {"gaussian", "t", "heteroskedastic"}
        The last has variance 0.25 + 0.75·z₁².
    noise_sd, noise_df
        The noise's scale, and the degrees of freedom of t.
    feature_autocorrelation, noise_autocorrelation : float
        AR(1) coefficients over the rows.
    cluster_size, cluster_correlation
        Features and noise share that part of their variance within a cluster.
    censoring, censoring_dependence : float
        The exact share of times that are censored, and the log hazard ratio of censoring for the outside feature
        nearest to the first tested one.
    classes, smallest_class
        The number of classes, and the first one's size over that of each other.

    Examples
    --------
    >>> Scenario(n=100, outcome="classes", smallest_class=0.5).class_sizes
    (20, 40, 40)
    """

    name: str = "custom"
    n: int = 200
    p: int = 500
    d: int = 6
    placement: str = "interleaved"

    design: str = "toeplitz"
    correlation: float = 0.4
    design_factors: int = 3
    design_df: float = 6.0

    signal: str = "sparse"
    sparsity: int = 5
    strength: float = 2.0
    signal_shape: str = "linear"

    null_value: float | None = 0.0
    effect: float = 0.0
    departure: str = "dense"
    effect_shape: str = "linear"

    outcome: str = "linear"
    noise: str = "gaussian"
    noise_sd: float = 1.0
    noise_df: float = 3.0

    feature_autocorrelation: float = 0.0
    noise_autocorrelation: float = 0.0
    cluster_size: int = 1
    cluster_correlation: float = 0.5

    censoring: float = 0.3
    censoring_dependence: float = 0.0
    classes: int = 3
    smallest_class: float = 1.0

    def __post_init__(self) -> None:
        self._check_each_field()
        self._check_sizes()
        self._check_combinations()

    @classmethod
    def paper_model(cls, model: int, **changes: Any) -> "Scenario":
        """Model 1, 2, 3, 4 or 5 of the paper."""
        model = whole_number("The paper's model", model, 1, 5)
        shared: dict[str, Any] = {
            "name": f"model-{model}",
            "signal": "paper",
            "sparsity": 12,
            "strength": 5.0,
            "null_value": None,
        }
        own: dict[int, dict[str, Any]] = {
            1: {},
            2: {"design": "equicorrelated", "correlation": 0.2},
            3: {"design": "heavy_tailed", "correlation": 0.2},
            4: {"outcome": "link", "null_value": 0.0, "sparsity": 25},
            5: {"outcome": "selection", "null_value": 0.0, "sparsity": 25},
        }
        return cls(**(shared | own[model] | changes))

    @classmethod
    def many_weak_signals(cls, **changes: Any) -> "Scenario":
        """The example of the paper's section 2.1."""
        sizes: dict[str, Any] = {"name": "many-weak-signals", "n": 300, "p": 700, "d": 350, "sparsity": 300}
        return cls.from_dict(sizes | {"placement": "first", "design": "independent", "signal": "weak"} | changes)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Scenario":
        return cls(**known_fields("A scenario", values, cls))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def is_null(self) -> bool:
        return self.effect == 0

    @property
    def is_serial(self) -> bool:
        return self.feature_autocorrelation != 0 or self.noise_autocorrelation != 0

    @property
    def is_clustered(self) -> bool:
        return self.cluster_size > 1

    @property
    def max_sparsity(self) -> int:
        return most_nonzeros(self.signal, self.p, self.d)

    @property
    def n_events(self) -> int:
        return self.n - round(self.censoring * self.n)

    @property
    def class_sizes(self) -> tuple[int, ...]:
        others = self.classes - 1
        smallest = min(round(self.n * self.smallest_class / (others + self.smallest_class)), self.n // self.classes)
        return smallest, *((self.n - smallest + k) // others for k in range(others))

    @property
    def design_key(self) -> tuple[Any, ...]:
        """Scenarios with equal keys get the same features and group from the same seed."""
        return tuple(getattr(self, name) for name in _DESIGN_FIELDS)

    def _check_each_field(self) -> None:
        checked: dict[str, Any] = {}
        for name, choices in CHOICES.items():
            one_of(f"The scenario's {name}", getattr(self, name), choices)
        for name, (label, least, most) in WHOLE_NUMBERS.items():
            checked[name] = whole_number(label, getattr(self, name), least, most)
        for name, (label, low, high) in NUMBERS.items():
            checked[name] = real_number(label, getattr(self, name), least=low, most=high)
        if self.null_value is not None:
            checked["null_value"] = real_number("The null value β₀", self.null_value, least=-1_000, most=1_000)
        if not isinstance(self.name, str):
            raise InputError(f"A scenario's name must be text, not {self.name!r}.")
        for name, value in checked.items():  # Plain ints and floats, so that equal scenarios are saved alike.
            object.__setattr__(self, name, value)

    def _check_sizes(self) -> None:
        if self.n * self.p > MAX_ENTRIES:
            raise InputError(f"{self.n:,} samples × {self.p:,} features is past the limit of {MAX_ENTRIES:,} values.")
        if self.d > self.p:
            raise InputError(f"{self.d:,} features can't be tested when there are only {self.p:,}.")
        if self.signal != "dense" and self.sparsity > self.max_sparsity:
            raise InputError(
                f"This signal has room for at most {self.max_sparsity:,} non-zero coefficients with p = {self.p:,} "
                f"and d = {self.d:,}, not {self.sparsity:,}."
            )
        if 2 * self.cluster_size > self.n:
            raise InputError(f"{self.n:,} samples don't make two clusters of {self.cluster_size:,}.")
        if self.outcome == "survival" and self.n_events < FEWEST_EVENTS:
            raise InputError(
                f"Censoring {self.censoring:.0%} of {self.n:,} samples leaves too few events: {self.n_events}, where "
                f"the test needs {FEWEST_EVENTS} or more."
            )
        if self.outcome == "classes" and self.class_sizes[0] < _FEWEST_IN_A_CLASS:
            raise InputError(
                f"The smallest class would hold {self.class_sizes[0]} of the {self.n:,} samples, where the test needs "
                f"{_FEWEST_IN_A_CLASS} or more."
            )

    def _check_combinations(self) -> None:
        if self.outcome in _WITH_OWN_NOISE and (self.noise != "gaussian" or self.noise_sd != 1):
            raise InputError(
                f"The {self.outcome} outcome has noise of its own, so leave the noise Gaussian with scale 1."
            )
        if self.outcome in SPECIAL_OUTCOMES and self.null_value != 0:
            raise InputError(
                f"With {SPECIAL_OUTCOMES[self.outcome]} only β₀ = 0 can be tested, so set null_value to 0."
            )
        if self.outcome == "survival" and self.censoring_dependence and self.d == self.p:
            raise InputError("Censoring can depend only on a feature outside the group, and here all are tested.")
        if self.null_value is None and (self.effect_shape, self.signal_shape) != ("linear", "linear"):
            raise InputError("Curved effects need a number for the null value β₀, such as 0.")


def known_fields(label: str, values: object, kind: type) -> dict[str, Any]:
    """The keywords for the dataclass `kind`, refusing any that it doesn't have."""
    if not isinstance(values, Mapping):
        raise InputError(f"{label} must be a table of named settings, not {type(values).__name__}.")
    names = [field.name for field in fields(kind)]
    for name in values:
        if name not in names:
            raise InputError(f"{label} has no setting {name!r}; its settings are {', '.join(names)}.")
    return dict(values)


def most_nonzeros(signal: str, p: int, d: int) -> int:
    """The paper's signal skips every third feature; the others skip the tested ones."""
    return p - p // 3 if signal == "paper" else p - d


def required_by(outcome: str) -> dict[str, Any]:
    """The values of other fields that this kind of outcome leaves no choice of."""
    noise: dict[str, Any] = {"noise": "gaussian", "noise_sd": 1.0} if outcome in _WITH_OWN_NOISE else {}
    return noise | ({"null_value": 0.0} if outcome in SPECIAL_OUTCOMES else {})


def idle_fields(values: Mapping[str, Any]) -> set[str]:
    """The fields that do nothing, given the others' values."""
    has_own_noise = values["outcome"] in _WITH_OWN_NOISE
    is_idle = {
        "sparsity": values["signal"] == "dense",
        "strength": values["signal"] == "weak",
        "correlation": values["design"] == "independent",
        "design_factors": values["design"] != "factor",
        "design_df": values["design"] != "heavy_tailed",
        "noise": has_own_noise,
        "noise_sd": has_own_noise,
        "noise_df": values["noise"] != "t",
        "cluster_correlation": values["cluster_size"] == 1,
        "censoring": values["outcome"] != "survival",
        "censoring_dependence": values["outcome"] != "survival" or values["censoring"] == 0,
        "classes": values["outcome"] != "classes",
        "smallest_class": values["outcome"] != "classes",
    }
    return {name for name, idle in is_idle.items() if idle}
