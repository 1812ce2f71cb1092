"""What a calibration found."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from grip_core.inference import GripResult
from grip_core.simulation.calibration import wording
from grip_core.simulation.calibration.families import Family
from grip_core.simulation.calibration.power import crossing
from grip_core.simulation.calibration.rates import Status, judge


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """docs/calibration.md describes the tables' columns. Only `warnings` can hold the user's own text."""

    test: GripResult  # of the real outcome
    table: pd.DataFrame  # false positives, by signal
    pvalues: pd.DataFrame  # runs × signals; NaN where a run failed
    power: pd.DataFrame  # a row for each effect tried
    family: Family
    feature_sd: float  # of a typical member of the group
    nonzeros_by_chance: float | None  # in the θ fit of a feature that is pure noise
    draws: int  # in each run's bootstrap

    @property
    def alpha(self) -> float:
        return self.test.alpha

    @property
    def seed(self) -> int:
        return self.test.seed

    @property
    def runs(self) -> int:
        return len(self.pvalues)

    @property
    def status(self) -> Status:
        return judge(self.table, self.alpha)

    @property
    def verdict(self) -> str:
        return f"{self.headline} {self.evidence}"

    @property
    def headline(self) -> str:
        return wording.HEADLINES[self.status]

    @property
    def evidence(self) -> str:
        return wording.evidence(self.table, self.status, self.alpha)

    @property
    def advice(self) -> str:
        """What the verdict means for the real outcome's p-value."""
        return wording.advice(self.table, self.status, self.test, self.draws)

    @property
    def smallest_effect(self) -> float | None:
        """The effect found with 80% power, on the scale of `family.effect_title`; None if none tried was."""
        return crossing(self.power, "power")

    @property
    def smallest_effect_range(self) -> tuple[float | None, float | None]:
        """Where the two ends of the power's 95% interval reach 80%."""
        return crossing(self.power, "high"), crossing(self.power, "low")

    @property
    def power_summary(self) -> str:
        return wording.power_summary(self.power, self.family, self.feature_sd, self.status)

    @property
    def theta_nonzeros(self) -> pd.Series:
        """How many other features each tested feature's fit uses. Empty under the global null."""
        programs = self.test.diagnostics
        return programs.loc[programs["program"] == "theta", "nonzeros"]

    @property
    def density_summary(self) -> str:
        return wording.density_summary(self.theta_nonzeros, self.nonzeros_by_chance, self.test.scores)

    @property
    def limits(self) -> tuple[str, ...]:
        """What the simulation doesn't cover."""
        return wording.limits(self.family, self.test.bootstrap, len(self.table))

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.test.warnings, *wording.troubles(self.table, self.power))

    @property
    def readable_table(self) -> pd.DataFrame:
        return wording.readable(self.table)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        sentences = ("status", "verdict", "advice", "power_summary", "density_summary")
        numbers = ("alpha", "runs", "draws", "seed", "smallest_effect", "nonzeros_by_chance")
        return {name: getattr(self, name) for name in (*sentences, *numbers)} | {
            "pvalue": self.test.pvalue,
            "smallest_effect_range": list(self.smallest_effect_range),
            "effect_scale": self.family.effect_title,
            "false_positives": json.loads(self.table.reset_index().to_json(orient="records", double_precision=15)),
            "power": self.power.to_dict("records"),
            "theta_nonzeros": self.theta_nonzeros.tolist(),
            "limits": list(self.limits),
            "warnings": list(self.warnings),
            "notes": list(self.test.notes),
        }

    def __repr__(self) -> str:
        table = self.readable_table.to_string(index_names=False)
        cautions = [*(f"Warning: {text}" for text in self.warnings), *(f"Limit: {text}" for text in self.limits)]
        return "\n".join([self.verdict, self.advice, table, self.power_summary, self.density_summary, *cautions])
