"""A study's p-values, the rejection rates that they give, and what those say in plain sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from grip_core.experiment.arguments import check_alpha
from grip_core.inference.resampling.dependence import block_size_warnings
from grip_core.simulation.studies.replication import Place
from grip_core.simulation.studies.study import GripMethod, Study
from grip_core.version import __version__
from grip_core.wording import joined

_CONFIDENCE = 0.95
_SYMBOLS = {"sparsity": "s", "effect": "h", "correlation": "ρ"}
# The chance of calling a method too liberal, in any cell of a study, when it is exactly at its level.
_FALSE_ACCUSATION = 0.01
# A method is cleared only once every upper limit is within this of α.
_NEAR = 0.075
_TUNED_AS_IN_THE_PAPER = ("ZC", "JM", "NL", "JM (4σ)", "ZC (limit)")


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """The first `replications` replications of a study, as `run_study` and `load_study` return them.

    Parameters
    ----------
    study : Study
    records : numpy.ndarray
        Replications × cells × methods, with the fields `pvalue`, `relaxed` and `warned`.
    reasons : mapping
        For each (cell, method) that failed, why it first did.
    version : str
        The version of this package that made it.
    target : int or None
        The replications that were asked for; more than `replications` if the run was stopped. None if not recorded.

    Examples
    --------
    >>> from grip_core.simulation import Scenario, Study, run_study
    >>> result = run_study(Study(Scenario(n=40, p=20), ["ZC"], {"effect": [0, 20]}), 3, workers=1)
    >>> result.pvalues.shape
    (3, 2, 1)
    >>> result.table()["null_is_true"].tolist()
    [True, False]
    """

    study: Study
    records: np.ndarray
    reasons: Mapping[Place, str] = field(default_factory=dict)
    version: str = __version__
    target: int | None = None

    @property
    def replications(self) -> int:
        return len(self.records)

    @property
    def pvalues(self) -> np.ndarray:
        """Replications × cells × methods; NaN where a test failed."""
        return self.records["pvalue"]

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each cell and method: how often it rejected at level `alpha`, failed, was relaxed or warned.

        `rate` is out of all the replications. `low` and `high` are exact 95% binomial limits, counting the failed
        replications as none rejecting and as all rejecting, so that no failure can flatter a method.
        """
        cells, labels = self.study.cells, self.study.labels
        rejections = (self.pvalues <= check_alpha(alpha)).sum(axis=0).ravel()
        failed = np.isnan(self.pvalues).sum(axis=0).ravel()
        return pd.DataFrame(
            {
                **{name: [cell.values[name] for cell in cells for _ in labels] for name in self.study.parameters},
                "method": labels * len(cells),
                "null_is_true": [cell.scenario.is_null for cell in cells for _ in labels],
                "rate": rejections / self.replications if self.replications else np.nan,
                "low": lower_limit(rejections, self.replications),
                "high": 1 - lower_limit(self.replications - rejections - failed, self.replications),
                "rejections": rejections,
                "replications": self.replications,
                "failed": failed,
                "relaxed": self.records["relaxed"].sum(axis=0).ravel(),
                "warned": self.records["warned"].sum(axis=0).ravel(),
                "first_failure": [self.reasons.get(place, "") for place in np.ndindex(len(cells), len(labels))],
            }
        )

    def by_level(self, alphas: Sequence[float]) -> pd.DataFrame:
        """`table` at each of these levels, with a column `alpha`."""
        return pd.concat([self.table(alpha).assign(alpha=alpha) for alpha in alphas], ignore_index=True)

    def __repr__(self) -> str:
        table = self.table().drop(columns=["null_is_true", "rejections", "replications", "first_failure"])
        rows = table.round({"rate": 3, "low": 3, "high": 3}).to_string(index=False, max_rows=200)
        return f"Rejection rates at α = 0.05, from {self.replications:,} replications\n{rows}"


def table_to_save(result: StudyResult, alpha: float) -> pd.DataFrame:
    """`result.table`, and in each row all that is needed to read it away from the app, or to make it again."""
    study = result.study
    fields = {name: value for name, value in study.scenario.to_dict().items() if value is not None}
    fixed = (f"{name}={value}" for name, value in fields.items() if name not in ("name", *study.parameters))
    return result.table(alpha).assign(
        alpha=alpha,
        scenario=study.scenario.name,
        scenario_fields=" ".join(fixed),
        draws=study.draws,
        seed=study.seed,
        grip_version=result.version,
    )


def lower_limit(successes: np.ndarray, trials: int) -> np.ndarray:
    """Clopper and Pearson's, as `scipy.stats.binomtest` gives it, but for a whole table at once."""
    from scipy.special import betaincinv

    limit = betaincinv(np.maximum(successes, 1), trials - successes + 1, (1 - _CONFIDENCE) / 2)
    return np.where(successes > 0, limit, 0.0)


def study_verdict(result: StudyResult, alpha: float = 0.05) -> str:
    """On size where the study has a true null, and on power where it has a false one."""
    if result.replications == 0:
        return "No replication has finished yet."
    table = result.table(alpha)
    table = table[table["failed"] < result.replications]
    if table.empty:
        return "Every test failed, so this study says nothing about size or power."
    null, other = table[table["null_is_true"]], table[~table["null_is_true"]]
    sentences = _on_size(null, alpha) if len(null) else []
    if len(other):
        sentences.append(
            f"{_on_power(other)}{'' if len(null) else ' Power counts only where a method holds its level.'}"
        )
    return " ".join(sentences)


def trouble_sentences(result: StudyResult) -> list[str]:
    """Block sizes that make no sense, and for each method, how many tests failed or were relaxed."""
    forms = (method for cell in result.study.cells for method in cell.methods if isinstance(method, GripMethod))
    sentences = [warning for form in forms for warning in block_size_warnings(form.big_block, form.small_block)][:1]
    for method, rows in result.table().groupby("method", sort=False):
        tests = rows["replications"].sum()
        if failed := rows["failed"].sum():
            reason = rows.loc[rows["failed"].idxmax(), "first_failure"]
            sentences.append(
                f"{method} failed in {failed:,} of {tests:,} tests, counted as not rejecting. {reason}".strip()
            )
        if relaxed := rows["relaxed"].sum():
            sentences.append(f"{method} had to relax its bounds in {relaxed:,} of {tests:,} tests; they are counted.")
    return sentences


def describe_point(values: Mapping[str, float]) -> str:
    return ", ".join(f"{symbol(name)} = {value:g}" for name, value in values.items())


def symbol(parameter: str) -> str:
    return _SYMBOLS.get(parameter, parameter)


def size_headline(result: StudyResult, alpha: float = 0.05) -> str:
    """One sentence on a study of true nulls: which methods keep their promise, and how far the others go."""
    table = result.table(alpha)
    near, beyond, undecided = _judge_size(table, alpha)
    peaks = [f"{_rate_text(rate)} for {method}" for method, rate in beyond.items()]
    clauses = {
        f"stay near the promised {_rate_text(alpha)} for {joined(near)}": near,
        f"rise as high as {joined(peaks)}": beyond,
        f"can't be judged yet for {joined(undecided)}": undecided,
    }
    return f"False alarms {', but '.join(clause for clause, methods in clauses.items() if methods)}."


def _judge_size(null: pd.DataFrame, alpha: float) -> tuple[dict[str, float], ...]:
    """The methods near their level, those beyond it and those undecided, each with its worst rate."""
    from scipy.special import bdtrc

    near, beyond, undecided = (dict[str, float]() for _ in range(3))
    for method, rows in null.groupby("method", sort=False):
        surprise = bdtrc(rows["rejections"] - 1, rows["replications"], alpha).min() * len(rows)
        group = beyond if surprise < _FALSE_ACCUSATION else near if rows["high"].max() <= alpha + _NEAR else undecided
        group[str(method)] = rows["rate"].max()
    return near, beyond, undecided


def _on_size(null: pd.DataFrame, alpha: float) -> list[str]:
    judged = _judge_size(null, alpha)
    near, beyond, undecided = ([f"{name} at {_rate_text(rate)}" for name, rate in one.items()] for one in judged)
    liberal = judged[1]
    promised, sentences = f"the promised {_rate_text(alpha)}", []
    if near:
        sentences.append(f"False alarms stay near or below {promised} for {joined(near)}.")
    if beyond:
        sentences.append(f"{'They exceed it' if near else f'False alarms exceed {promised}'} for {joined(beyond)}.")
    if undecided:
        sentences.append(f"More replications are needed to judge the false alarms of {joined(undecided)}.")
    if null["method"].duplicated().any():
        sentences.append("Each figure is the method's worst.")
    if as_in_paper := [name for name in _TUNED_AS_IN_THE_PAPER if name in liberal]:
        verb = "is" if len(as_in_paper) == 1 else "are"
        sentences.append(
            f"{joined(as_in_paper)} {verb} tuned as in the paper's comparison; other tunings can do better."
        )
    if "GRIP (paper)" in liberal:
        sentences.append("GRIP (paper) is one reading of the paper, which leaves the scale of η open.")
    return sentences


def _on_power(other: pd.DataFrame) -> str:
    spans = other.groupby("method", sort=False)["rate"].agg(["min", "max"])
    parts = [
        f"{' to '.join(dict.fromkeys(map(_rate_text, span)))} for {method}"
        for method, span in zip(spans.index, spans.to_numpy(), strict=True)
    ]
    return f"Power is {joined(parts)}."


def _rate_text(rate: float) -> str:
    return f"{100 * rate:.0f}%" if rate >= 0.1 else f"{100 * rate:.2g}%"
