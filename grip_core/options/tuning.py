"""The tuning parameters of programs (8)/(9), and the two presets."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from grip_core.errors import InputError
from grip_core.options import Choice, check_options, choices, declare, documented

Program = Literal["gamma", "theta"]  # the outcome's program (8), or a tested feature's (9)

TUNING = "Tuning (automatic unless given)"
PRESETS = ("calibrated", "paper")
AUTOMATIC_LAMBDA = 0.95
BOUND_SYMBOLS = {"eta": "η", "mu": "μ", "lambda": "λ"}
BOUND_LABELS = {"eta": "correlation bound", "mu": "residual bound", "lambda": "limit on explained variance"}
BOUND_FIELDS = tuple(f"{bound}_{program}" for bound in BOUND_LABELS for program in ("gamma", "theta"))

_OUTCOME, _GROUP = ("outcome", "the outcome (fit γ)"), ("group", "each tested feature (fits θ)")
_LARGEST = 1e100

_automatic = partial(declare, None, panel=TUNING)


def _eta(whose: str, target: str) -> Any:
    help = f"How correlated with any other feature the residual of {target} may stay."
    advice = "Lower adjusts for more features. It is in units of the noise scale."
    return _automatic(f"Correlation bound η, {whose}", help, advice=advice, above=0, most=_LARGEST, step=0.01)


def _mu(whose: str, target: str) -> Any:
    help = f"How large any one residual of {target} may be, in noise standard deviations."
    return _automatic(f"Residual bound μ, {whose}", help, above=0, most=math.inf, step=0.05)


def _lambda(whose: str, target: str) -> Any:
    help = f"The largest share of the variance of {target} that the other features may explain."
    return _automatic(f"Variance limit λ, {whose}", help, above=0, most=1, step=0.01)


@documented
@dataclass(frozen=True)
class Tuning:
    """How the outcome (γ) and each tested feature (θ) are fitted to the other features.

    None is automatic, and an infinite μ switches that bound off.

    Examples
    --------
    >>> Tuning(eta_gamma=0.3).set_by_user("gamma")
    {'eta_gamma': 0.3}
    """

    eta_gamma: float | None = _eta(*_OUTCOME)
    eta_theta: float | None = _eta(*_GROUP)
    mu_gamma: float | None = _mu(*_OUTCOME)
    mu_theta: float | None = _mu(*_GROUP)
    lambda_gamma: float | None = _lambda(*_OUTCOME)
    lambda_theta: float | None = _lambda(*_GROUP)
    factors: int | None = _automatic(
        "Factors k",
        "The number of principal components that are projected out first.",
        advice="They stand for hidden influences on many features at once, such as batch.",
        least=0,
        step=1,
    )
    refit: bool | None = _automatic(
        "Refit the outcome",
        "Undo the shrinkage of the outcome's fit, by least squares on the features that it chose.",
        advice="By default, only the calibrated preset does so.",
    )
    solver: str = declare(
        "simplex",
        "Solver",
        "What solves the programs.",
        advice="Both give the same answer. Simplex is far faster, and cvxpy is there to check it.",
        panel=TUNING,
        choices=choices("simplex", "cvxpy"),
    )
    preset: str = declare(
        "calibrated",
        "Preset",
        "What the automatic values are.",
        panel=TUNING,
        choices={
            "calibrated": Choice("Calibrated", "Calibrated holds its false-positive rate on correlated features."),
            "paper": Choice("Paper", "Paper is the published recipe as we read it, for teaching, and doesn't."),
        },
    )
    noise_sd: float | None = _automatic(
        "Noise standard deviation σ",
        "The size of the outcome's noise, in the outcome's units, if you know it.",
        advice="Otherwise the calibrated preset estimates it, and the paper's takes 1.",
        above=0,
        most=_LARGEST,
        step=0.1,
    )
    averaged_refit: bool = declare(
        False,
        "Averaged refit",
        "Average five refits, for a steadier p-value.",
        advice="They are made at 0.6, 0.7, 0.8, 0.9 and 1 times η, and need the linear model.",
        panel=TUNING,
        flag="--averaged-refit/--single-refit",
    )
    eta_scale: float = declare(
        1.0,
        "Scale of the automatic η",
        "Multiplies every automatic η.",
        advice="The paper leaves that scale open.",
        panel=TUNING,
        above=0,
        most=_LARGEST,
        step=0.1,
    )

    def __post_init__(self) -> None:
        check_options(self)
        if self.refit is None:
            object.__setattr__(self, "refit", self.calibrated or self.averaged_refit)
        if self.averaged_refit and not self.refit:
            raise InputError("The averaged refit is a kind of refit: turn the refit on, or the averaging off.")

    @classmethod
    def paper(cls, noise_sd: float | None = None, **fields: Any) -> "Tuning":
        """Section 5 of the paper to the letter. It doesn't hold its level on correlated features."""
        return cls(preset="paper", noise_sd=noise_sd, **fields)

    @property
    def calibrated(self) -> bool:
        return self.preset == "calibrated"

    def set_by_user(self, program: Program) -> dict[str, float]:
        """The bounds of one program that aren't automatic."""
        values = {name: getattr(self, name) for name in BOUND_FIELDS if name.endswith(program)}
        return {name: value for name, value in values.items() if value is not None}
