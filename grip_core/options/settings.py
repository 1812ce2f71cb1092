"""What to test, and how. Settings are frozen and hashable, so they serve as cache keys."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from grip_core.errors import InputError
from grip_core.options import Choice, Names, choices, declare, documented
from grip_core.options.tuning import Tuning

DEFAULT_SEED = 2017
MOST_DRAWS = 100_000_000
MOST_USUAL_DRAWS = 999_999
# What Explain fixes, with `explain_tuning`. Its model and β₀ are the defaults of `Settings`: linear, and 0.
EXPLAIN_DRAWS: dict[str, Any] = {"statistic": "adaptive", "scheme": "permutation"}

HYPOTHESIS, MODEL, DRAWS, MANY_SETS = "Hypothesis", "Model", "Statistic, draws and seed", "Many sets"
DEPENDENCE = "Dependent samples"

Scalar = bool | int | str | float | None
OptionValue = Scalar | tuple[Scalar, ...]


@dataclass(frozen=True, kw_only=True)
class Statistic(Choice):
    """The words for one way to join a group's scores T_j. `inference.resampling.statistics` computes it."""

    formula: str  # beside its value
    axis: str  # under its draws
    meaning: str  # for someone who reads its value
    methods: str  # completes "The statistic was ..."


STATISTICS = {
    "max": Statistic(
        "Maximum",
        "The maximum, which is the paper's, suits one strong feature.",
        formula="largest |T_j|",
        axis="Largest |T| in the group (standard errors)",
        meaning="The largest |T| in the group: the evidence of its strongest feature.",
        methods="the largest absolute standardised score in the group",
    ),
    "sum": Statistic(
        "Sum",
        "The sum of squares suits many weak ones.",
        formula="sum of T_j²",
        axis="Sum of T² over the group",
        meaning="The sum of T² over the group: the evidence of all its features together.",
        methods="the sum of the group's squared standardised scores",
    ),
    "adaptive": Statistic(
        "Adaptive",
        "Adaptive tries both, and allows for having done so.",
        formula="−log₁₀ of the smaller p-value",
        axis="−log₁₀ of the smaller p-value, the maximum's or the sum's",
        meaning="−log₁₀ of the smaller of two p-values, the maximum's and the sum's. The draws allow for taking it.",
        methods="adaptive: the smaller of the p-values of the group's largest absolute standardised score and of its "
        "sum of squared scores, itself ranked among the draws",
    ),
}
SCHEMES = {
    "multiplier": Choice("Multipliers", "Multipliers, which are the paper's, give each sample a random weight."),
    "permutation": Choice(
        "Permutation",
        "Permutation shuffles the outcome's residuals, or flips their signs by block or cluster. It finds more in "
        "large groups, and needs the linear model.",
    ),
}
MULTIPLIERS = choices(gaussian="Gaussian", rademacher="Rademacher", mammen="Mammen")
FDR_METHODS = {
    "bh": Choice("Benjamini-Hochberg", "Benjamini-Hochberg (bh) is usual."),
    "by": Choice("Benjamini-Yekutieli", "Benjamini-Yekutieli (by) is stricter, and holds however the sets overlap."),
}

_count = partial(declare, least=1, most=MOST_DRAWS)
_draws = partial(
    _count,
    label="Draws B",
    help="The number of draws. More give a steadier p-value, as small as 1/(B + 1).",
    panel=DRAWS,
    usual=(99, MOST_USUAL_DRAWS),
    step=1000,
)
_of_model = partial(declare, None, panel=MODEL)


@dataclass(frozen=True)
class ModelOptions:
    """What a `ModelSpec` may hold. Each model checks its own options, and has its own defaults."""

    threshold: float | None = _of_model(
        "Threshold",
        "For the Huber model: where residuals are clipped, in robust standard deviations (1.345 unless given).",
        advice="Lower clips more.",
        step=0.1,
    )
    exposure: str | None = _of_model(
        "Exposure",
        "For counts: the column with each sample's time at risk or library size; not its log.",
        metavar="COLUMN",
        unset="The same for all",
    )
    link: str | None = _of_model(
        "Link f(u)", "For a known link, the outcome's mean: identity, model4, exp, logistic, probit, softplus or tanh."
    )
    family: str | None = _of_model(
        "The outcome is",
        "For the additive model: whether the curves add up to the outcome's mean, log odds or log mean.",
        choices=choices(gaussian="A measurement", binomial="Two classes", poisson="Counts"),
    )
    basis_size: int | None = _of_model(
        "Basis size", "For the additive model: the terms for each feature. One is a line, and more can bend more."
    )
    f0: str | None = _of_model(
        "Null curve f₀",
        "For the additive model: the null curve's coefficients of z, z², …, for a tested feature z.",
        advice="For the curve z²/2, type 0, 0.5.",
        metavar="X[,X...]",
        unset="Flat: no effect",
    )
    statistic: str | None = _of_model(
        "Look for",
        "The paper's statistic needs a null curve that isn't flat.",
        choices=choices(basis="Any departure", direction="Along f₀ only (the paper's)"),
        flag="",  # It shares --statistic with the group's.
    )
    smoothness: float | None = _of_model(
        "Smoothness bound δ",
        "For the additive model: a limit on the total roughness of the curves fitted to the other features.",
        advice="It is slow where it binds.",
        step=0.5,
        unset="No bound",
    )


@dataclass(frozen=True)
class ModelSpec:
    """A model by name.

    Parameters
    ----------
    options : tuple of (key, value)
        As `make_model` takes them.

    Examples
    --------
    >>> ModelSpec("additive", (("terms", ["x2", "x1"]),)).options
    (('terms', ('x2', 'x1')),)
    """

    name: str = "linear"
    options: tuple[tuple[str, OptionValue], ...] = ()

    def __post_init__(self) -> None:
        # The same options make the same key, in whatever order or container they came.
        options = {key: tuple(value) if isinstance(value, list) else value for key, value in dict(self.options).items()}
        if len(options) < len(self.options):
            raise InputError("An option of the model is given twice.")
        object.__setattr__(self, "options", tuple(sorted(options.items())))


@documented
@dataclass(frozen=True)
class Settings:
    """Everything about one test but the data.

    Parameters
    ----------
    group : tuple of str
        The features themselves; `set_name` only says which named set they came from.
    global_null : bool
        Test every feature, and ignore `group`.
    beta0, tuning
        As for `grip_test`.

    Examples
    --------
    >>> Settings(group=("ABL1",), statistic="adaptive").has_group
    True
    """

    group: Names = ()
    set_name: str | None = None
    global_null: bool = False
    beta0: float | tuple[float, ...] = 0.0
    alpha: float = declare(
        0.05,
        "Level α",
        "The level α: the chance of a false alarm that you accept.",
        panel=HYPOTHESIS,
        above=0,
        below=1,
        usual=(1e-6, 0.5),
        step=0.01,
    )
    model: ModelSpec = field(default_factory=ModelSpec)
    tuning: Tuning = field(default_factory=Tuning)
    draws: int = _draws(9999)
    multipliers: str = declare(
        "gaussian",
        "Multipliers",
        "Each draw's random weights.",
        advice="Rademacher's are ±1, and Mammen's are skewed.",
        panel=DRAWS,
        choices=MULTIPLIERS,
        only_with=("scheme", "multiplier"),
    )
    big_block: int | None = _count(
        None,
        "Big block q",
        "For samples in time order: this many in a row share one multiplier.",
        advice="It should outlast the dependence. 1 treats the samples as independent.",
        panel=DEPENDENCE,
        unset="1",
    )
    small_block: int | None = _count(
        None,
        "Small block r",
        "This many samples lie between big blocks.",
        advice="The calibrated preset blends the multipliers on either side for them; the paper's leaves them out.",
        panel=DEPENDENCE,
        least=0,
        unset="0",
    )
    time_column: str | None = declare(
        None,
        "Time column",
        "The column that puts the samples in time order.",
        panel=DEPENDENCE,
        flag="--time",
        metavar="COLUMN",
        unset="The order of the rows",
    )
    cluster_column: str | None = declare(
        None,
        "Cluster column",
        "Samples with one label in this column, such as a patient, litter or batch, share a multiplier.",
        panel=DEPENDENCE,
        flag="--clusters",
        metavar="COLUMN",
        unset="None",
    )
    seed: int = declare(DEFAULT_SEED, "Seed", "The same seed gives the same draws.", panel=DRAWS, least=0)
    statistic: str = declare(
        "max",
        "Statistic",
        "How the features' scores are joined into one.",
        advice="Choose before you see their p-values.",
        panel=DRAWS,
        choices=STATISTICS,
    )
    scheme: str = declare(
        "multiplier", "Draws are made by", "How the statistic is drawn by chance.", panel=DRAWS, choices=SCHEMES
    )

    @property
    def has_group(self) -> bool:
        return self.global_null or bool(self.group)

    def for_scan(self) -> "Settings":
        """These settings less what a scan replaces: the group, and the level, which is the false discovery rate."""
        return replace(self, group=(), set_name=None, global_null=False, alpha=Settings.alpha)


_min_size = partial(
    _count,
    1,
    "Smallest set",
    "Sets with fewer genes in your data are skipped.",
    advice="Testing fewer sets makes each discovery easier.",
    panel=MANY_SETS,
)
_max_size = partial(
    _count, None, "Largest set", "Sets with more genes in your data are skipped.", panel=MANY_SETS, unset="No limit"
)
_fdr = partial(
    declare,
    0.05,
    "False discovery rate",
    "The false discovery rate: the share of false alarms that you accept among the discoveries.",
    panel=MANY_SETS,
    above=0,
    below=1,
    usual=(0.001, 0.5),
    step=0.05,
)
_fdr_method = partial(
    declare, "bh", "Correction for many sets", "How p-values become q-values.", panel=MANY_SETS, choices=FDR_METHODS
)
_max_draws = partial(
    _count,
    MOST_USUAL_DRAWS,
    "Most draws for one set",
    "A set that only the number of draws keeps from being a discovery gets more, up to this.",
    panel=MANY_SETS,
    usual=(99, MOST_DRAWS),
    step=1_000_000,
)


@documented
@dataclass(frozen=True)
class ScanSettings:
    """What a scan adds to `Settings`.

    `draws` is None where the scan starts from the test's draws. It keeps the scan's own while the test shows a set
    that needed more.

    Examples
    --------
    >>> ScanSettings(draws=999).applied_to(Settings(group=("ABL1",))) == Settings(draws=999)
    True
    """

    min_size: int = _min_size()
    max_size: int | None = _max_size()
    fdr: float = _fdr()
    fdr_method: str = _fdr_method()
    draws: int | None = _draws(None)
    max_draws: int = _max_draws()

    def applied_to(self, settings: Settings) -> Settings:
        """The settings with which each set is first tested."""
        return replace(settings.for_scan(), draws=settings.draws if self.draws is None else self.draws)


@documented
@dataclass(frozen=True)
class ExplainSettings:
    """What Explain adds to `Settings`, from which it takes only the tuning, the blocks or clusters, and the seed.

    Parameters
    ----------
    set_names : tuple of str
        The loaded sets to explain; by default, all of them.
    group : tuple of str
        Features to explain as one set, in place of the loaded ones.

    Examples
    --------
    >>> ExplainSettings().applied_to(Settings(alpha=0.1, statistic="sum", seed=1)).seed
    1
    """

    set_names: Names = ()
    group: Names = ()
    min_size: int = _min_size()
    max_size: int | None = _max_size()
    fdr: float = _fdr()
    fdr_method: str = _fdr_method()
    draws: int = _draws(
        Settings.draws, label="Permutations", help="More give a steadier p-value. A clearly null set stops early."
    )
    max_draws: int = _max_draws()

    def __post_init__(self) -> None:
        if self.set_names and self.group:
            raise InputError("Explain takes named sets or a list of features, not both.")

    def applied_to(self, settings: Settings) -> Settings:
        """The method as Explain runs it. Settings that give the same one give the same result."""
        return Settings(
            tuning=explain_tuning(settings.tuning),
            draws=self.draws,
            big_block=settings.big_block,
            small_block=settings.small_block,
            time_column=settings.time_column,
            cluster_column=settings.cluster_column,
            seed=settings.seed,
            **EXPLAIN_DRAWS,
        )


def explain_tuning(tuning: Tuning) -> Tuning:
    """Explain averages any refit."""
    return replace(tuning, averaged_refit=bool(tuning.refit))
