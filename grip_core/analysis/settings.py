"""What to test, and how. Settings are frozen and hashable, so they serve as cache keys."""

from dataclasses import dataclass, field, replace

from grip_core.errors import InputError
from grip_core.inference import Tuning

DEFAULT_SEED = 2017

Scalar = bool | int | str | float | None
OptionValue = Scalar | tuple[Scalar, ...]


@dataclass(frozen=True)
class ModelSpec:
    """A model by name, with the (key, value) pairs that `make_model` takes as its options."""

    name: str = "linear"
    options: tuple[tuple[str, OptionValue], ...] = ()

    def __post_init__(self) -> None:
        # The same options make the same key, in whatever order or container they came.
        options = {key: tuple(value) if isinstance(value, list) else value for key, value in dict(self.options).items()}
        if len(options) < len(self.options):
            raise InputError("An option of the model is given twice.")
        object.__setattr__(self, "options", tuple(sorted(options.items())))


@dataclass(frozen=True)
class Settings:
    """Everything about one test but the data.

    `group` always holds the features themselves; `set_name` only says which named set they came from.
    With `global_null`, every feature is tested and `group` is not used.
    """

    group: tuple[str, ...] = ()
    set_name: str | None = None
    global_null: bool = False
    beta0: float | tuple[float, ...] = 0.0
    alpha: float = 0.05
    model: ModelSpec = field(default_factory=ModelSpec)
    tuning: Tuning = field(default_factory=Tuning)
    draws: int = 9999
    multipliers: str = "gaussian"
    big_block: int | None = None
    small_block: int | None = None
    time_column: str | None = None
    cluster_column: str | None = None
    seed: int = DEFAULT_SEED

    @property
    def has_group(self) -> bool:
        return self.global_null or bool(self.group)

    def for_scan(self) -> "Settings":
        """These settings less what a scan replaces: the group, and the level, which is the false discovery rate."""
        return replace(self, group=(), set_name=None, global_null=False, alpha=Settings.alpha)


@dataclass(frozen=True)
class ScanSettings:
    """Which sets a scan tests, by the number of their members in the data, and its false discovery rate.

    `draws` is None where the scan starts from the test's draws. It keeps the scan's own while the test shows a set
    that needed more.
    """

    min_size: int = 1
    max_size: int | None = None
    fdr: float = 0.05
    fdr_method: str = "bh"
    draws: int | None = None

    def applied_to(self, settings: Settings) -> Settings:
        """The settings with which each set is first tested."""
        return replace(settings.for_scan(), draws=settings.draws if self.draws is None else self.draws)
