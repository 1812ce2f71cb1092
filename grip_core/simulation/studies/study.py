"""What a study compares: forms of GRIP and its rivals, on a grid of scenarios or tuning values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

from grip_core.errors import InputError
from grip_core.experiment.arguments import whole_number
from grip_core.inference import Bootstrap, Tuning
from grip_core.options import one_of, options_of, real_number
from grip_core.options.settings import DEFAULT_SEED, Settings
from grip_core.options.tuning import BOUND_FIELDS
from grip_core.rivals import RIVALS
from grip_core.simulation.catalogue import suited_test
from grip_core.simulation.scenario import NUMBERS, SPECIAL_OUTCOMES, WHOLE_NUMBERS, Scenario, idle_fields, known_fields
from grip_core.wording import listing

GRIP_FORMS = {
    "GRIP": "The default preset, with the model and the multipliers that suit the scenario.",
    "GRIP (paper)": "The same with the tuning of the paper's section 5, told the true noise scale.",
    "GRIP (plain)": "The default preset, always with the linear model and independent multipliers.",
    "GRIP (paper, η/2)": "GRIP (paper) with every η halved: the paper leaves that scale open.",
    "GRIP (sum)": "GRIP with the sum of squares in place of the maximum, for many small effects.",
    "GRIP (adaptive)": "GRIP with the better of the maximum and the sum.",
    "GRIP (permutation)": "GRIP with permuted residuals in place of multipliers; always the linear model.",
    "GRIP (averaged)": "GRIP with the outcome's refit averaged over five bounds; always the linear model.",
    "GRIP (combined)": "Adaptive, permuted and averaged at once, as in Explain's last step.",
}
_RESAMPLING: dict[str, dict[str, Any]] = {
    "GRIP (sum)": {"statistic": "sum"},
    "GRIP (adaptive)": {"statistic": "adaptive"},
    "GRIP (permutation)": {"scheme": "permutation"},
    "GRIP (combined)": {"statistic": "adaptive", "scheme": "permutation"},
}
METHODS = GRIP_FORMS | RIVALS

# What an axis may vary in GRIP.
TUNING_PARAMETERS = {name: options_of(Tuning)[name].label for name in (*BOUND_FIELDS, "factors")}
BLOCK_PARAMETERS = {name: options_of(Settings)[name].label for name in ("big_block", "small_block")}

MAX_CELLS = 1_000
MAX_AXES = 3
MAX_DRAWS = 1_000_000

SCENARIO_PARAMETERS = {name: label for name, (label, _, _) in (WHOLE_NUMBERS | NUMBERS).items()} | {
    "d": "Tested features d"
}
PARAMETERS = SCENARIO_PARAMETERS | TUNING_PARAMETERS | BLOCK_PARAMETERS
_WHOLE_PARAMETERS = {*WHOLE_NUMBERS, *BLOCK_PARAMETERS, "factors"}


@dataclass(frozen=True)
class GripMethod:
    """One form of GRIP, as a method of a study.

    Parameters
    ----------
    label : str
        Its name in tables and figures.
    tuning : Tuning
    model, model_options
        As for `make_model`.
    multipliers, big_block, small_block
        As for `Bootstrap`.
    clusters : bool
        Whether to resample by the scenario's own clusters.
    statistic, scheme : str
        As for `Bootstrap`: "max", "sum" or "adaptive", and "multiplier" or "permutation".

    Examples
    --------
    >>> method = GripMethod("Permuted sum", statistic="sum", scheme="permutation")
    >>> GripMethod.from_dict(method.to_dict()) == method
    True
    """

    label: str = "GRIP"
    tuning: Tuning = field(default_factory=Tuning)
    model: str = "linear"
    model_options: tuple[tuple[str, Any], ...] = ()
    multipliers: str = "gaussian"
    big_block: int | None = None
    small_block: int | None = None
    clusters: bool = False
    statistic: str = "max"
    scheme: str = "multiplier"

    def __post_init__(self) -> None:
        if not isinstance(self.label, str) or not self.label.strip():
            raise InputError(f"A method's label must be some text, not {self.label!r}.")
        if not isinstance(self.tuning, Tuning):
            raise InputError(f"A method's tuning must be a Tuning object, not {self.tuning!r}.")
        options = {key: tuple(v) if isinstance(v, list) else v for key, v in dict(self.model_options).items()}
        object.__setattr__(self, "model_options", tuple(sorted(options.items())))
        self.bootstrap(draws=1, labels=())
        if self.model != "linear" and (self.scheme == "permutation" or self.tuning.averaged_refit):
            raise InputError(
                f"Permutation and the averaged refit need the linear model; {self.label} has the {self.model} model."
            )

    @classmethod
    def suited_to(cls, scenario: Scenario, label: str = "GRIP", tuning: Tuning | None = None) -> "GripMethod":
        """With the model and the blocks or clusters of `suited_test`."""
        suited = suited_test(scenario)
        return cls(
            label,
            tuning or Tuning(),
            suited.model,
            suited.model_options,
            big_block=suited.big_block,
            small_block=suited.small_block,
            clusters=suited.cluster_column is not None,
        )

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "GripMethod":
        known = known_fields("A method", values, cls)
        tuning = known_fields("A method's tuning", known.pop("tuning", {}), Tuning)
        return cls(tuning=Tuning(**{key: math.inf if v == "inf" else v for key, v in tuning.items()}), **known)  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        tuning = {key: "inf" if value == math.inf else value for key, value in asdict(self.tuning).items()}
        return asdict(self) | {"tuning": tuning, "model_options": dict(self.model_options)}

    def bootstrap(self, draws: int, labels: Any) -> Bootstrap:
        units = self.big_block, self.small_block, labels if self.clusters else None
        return Bootstrap(draws, self.multipliers, *units, statistic=self.statistic, scheme=self.scheme)

    def varied(self, values: Mapping[str, Any]) -> "GripMethod":
        """With those of `values` that are tuning parameters or block sizes."""
        tuning = {name: value for name, value in values.items() if name in TUNING_PARAMETERS}
        blocks = {name: value for name, value in values.items() if name in BLOCK_PARAMETERS}
        return replace(self, tuning=replace(self.tuning, **tuning), **blocks)


Method = GripMethod | str


def named_method(name: str, scenario: Scenario) -> Method:
    """One of `METHODS`, for this scenario."""
    if one_of("A method", name, METHODS) in RIVALS:
        return name
    if name == "GRIP (plain)":
        return GripMethod(name)
    known_noise = None if scenario.noise_sd == 1 else scenario.noise_sd
    tuning = {
        "GRIP (paper)": Tuning.paper(known_noise),
        "GRIP (paper, η/2)": Tuning.paper(known_noise, eta_scale=0.5),
        **dict.fromkeys(("GRIP (averaged)", "GRIP (combined)"), Tuning(averaged_refit=True)),
    }.get(name, Tuning())
    changes: dict[str, Any] = {"tuning": tuning} | _RESAMPLING.get(name, {})
    if tuning.averaged_refit or changes.get("scheme") == "permutation":
        changes |= {"model": "linear", "model_options": ()}
    return replace(GripMethod.suited_to(scenario, name), **changes)


def unable_to_take(scenario: Scenario, methods: Iterable[Method]) -> list[str]:
    """The labels of the methods that have no test for this scenario's outcome."""
    if scenario.outcome not in SPECIAL_OUTCOMES:
        return []
    return [label_of(method) for method in methods if isinstance(method, str) or method.model != "linear"]


def label_of(method: Method) -> str:
    return method if isinstance(method, str) else method.label


@dataclass(frozen=True)
class Axis:
    """The values that one of `PARAMETERS` takes, kept in increasing order.

    Parameters
    ----------
    parameter : str
    values : tuple of float

    Examples
    --------
    >>> Axis.parse("sparsity", "20, 2").values
    (2, 20)
    """

    parameter: str
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        label = PARAMETERS[one_of("The parameter to vary", self.parameter, PARAMETERS)]
        if self.parameter in _WHOLE_PARAMETERS:
            values: list[float] = [whole_number(label, value, 0, 1_000_000) for value in self.values]
        else:
            values = [real_number(label, value, least=-1e6, most=1e6) for value in self.values]
        if not values:
            raise InputError(f"Give at least one value for {self.parameter}.")
        object.__setattr__(self, "values", tuple(sorted(set(values))))

    @classmethod
    def parse(cls, parameter: str, text: str) -> "Axis":
        """From numbers separated by commas or spaces."""
        try:
            return cls(parameter, tuple(float(word) for word in text.replace(",", " ").split()))
        except InputError:
            raise
        except ValueError:
            raise InputError(f"The values of {parameter} must be numbers such as 0.5, 1, 2, not {text!r}.") from None

    @property
    def label(self) -> str:
        return PARAMETERS[self.parameter]


@dataclass(frozen=True)
class Cell:
    """One point of the grid, with the scenario and the methods as they are there."""

    values: Mapping[str, float]
    scenario: Scenario
    methods: tuple[Method, ...]


@dataclass(frozen=True, init=False)
class Study:
    """Everything that decides a study's p-values, but not how many replications are run, nor where.

    Parameters
    ----------
    scenario : Scenario
    methods : sequence of GripMethod or str
        Names are those of `METHODS`.
    axes : mapping or sequence of Axis
        The values of each parameter to vary. Every combination is a cell.
    draws : int
        The size of each test's bootstrap.
    seed : int

    Examples
    --------
    >>> study = Study(Scenario(), ["GRIP", "GRIP (adaptive)", "ZC"], {"effect": [0, 2], "d": [1, 6, 20]})
    >>> len(study.cells)
    6
    """

    scenario: Scenario
    methods: tuple[Method, ...]
    axes: tuple[Axis, ...]
    draws: int
    seed: int

    def __init__(
        self,
        scenario: Scenario,
        methods: Sequence[Method] = ("GRIP",),
        axes: Mapping[str, Sequence[float]] | Sequence[Axis] = (),
        draws: int = 999,
        seed: int = DEFAULT_SEED,
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"A study needs a Scenario, such as named_scenario('model-1'), not {scenario!r}.")
        listed = [methods] if isinstance(methods, str | GripMethod) else methods
        checked = {
            "scenario": scenario,
            "methods": tuple(m if isinstance(m, GripMethod) else named_method(m, scenario) for m in listed),
            "axes": tuple([Axis(k, tuple(v)) for k, v in axes.items()] if isinstance(axes, Mapping) else axes),
            "draws": whole_number("The number of draws", draws, 1, MAX_DRAWS),
            "seed": whole_number("The seed", seed, 0, 2**63 - 1),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_axes()
        self._check_methods()

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Study":
        known = known_fields("A study", values, cls)
        known["scenario"] = Scenario.from_dict(known["scenario"])
        known["methods"] = [m if isinstance(m, str) else GripMethod.from_dict(m) for m in known["methods"]]
        known["axes"] = [Axis(parameter, tuple(listed)) for parameter, listed in known["axes"]]
        return cls(**known)

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.to_dict(),
            "methods": [method if isinstance(method, str) else method.to_dict() for method in self.methods],
            "axes": [[axis.parameter, list(axis.values)] for axis in self.axes],
            "draws": self.draws,
            "seed": self.seed,
        }

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(label_of, self.methods))

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(axis.parameter for axis in self.axes)

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """The last axis varies fastest."""
        points = product(*(axis.values for axis in self.axes))
        return tuple(self._cell(dict(zip(self.parameters, point, strict=True))) for point in points)

    def _cell(self, values: dict[str, Any]) -> Cell:
        scenario = replace(self.scenario, **{name: v for name, v in values.items() if name in SCENARIO_PARAMETERS})
        return Cell(values, scenario, tuple(m if isinstance(m, str) else m.varied(values) for m in self.methods))

    def _check_axes(self) -> None:
        if len(self.axes) > MAX_AXES or len(set(self.parameters)) < len(self.axes):
            raise InputError(f"A study varies at most {MAX_AXES} parameters, each of them once.")
        if (count := math.prod(len(axis.values) for axis in self.axes)) > MAX_CELLS:
            raise InputError(f"This grid has {count:,} cells, and the limit is {MAX_CELLS:,}.")
        idle = set.intersection(*(idle_fields(cell.scenario.to_dict()) for cell in self.cells))
        if all(isinstance(method, str) for method in self.methods):
            idle |= {*TUNING_PARAMETERS, *BLOCK_PARAMETERS}
        for axis in self.axes:
            if axis.parameter in idle:
                raise InputError(f"Varying {axis.parameter} would change nothing with this scenario and these methods.")

    def _check_methods(self) -> None:
        if not self.methods:
            raise InputError("Choose at least one method.")
        if len(set(self.labels)) < len(self.labels):
            raise InputError("Each method of a study needs a label of its own.")
        if unable := unable_to_take(self.scenario, self.methods):
            raise InputError(
                f"{listing(unable, len(unable))} can't take {SPECIAL_OUTCOMES[self.scenario.outcome]}; only GRIP with "
                "the linear model can."
            )
        if "F-test" in self.methods and all(cell.scenario.p > cell.scenario.n - 2 for cell in self.cells):
            raise InputError("The F-test needs at least two more samples than features; raise n or lower p.")
