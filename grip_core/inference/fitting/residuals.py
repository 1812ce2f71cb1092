"""Step 1 of the test: the residual of each target on the other features.

Each program is solved until its noise scale settles. If a bound that the user set can't be met, the error names one
that can.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.errors import InfeasibleError, InputError
from grip_core.experiment.features import FEWEST_DEGREES_OF_FREEDOM
from grip_core.inference.cautions import unmet_bound, unmet_bounds
from grip_core.inference.fitting.fits import RECORD, RELAXATIONS, Fits, Hat, Restrictions, Trace
from grip_core.inference.fitting.nuisance import Nuisance
from grip_core.options.tuning import BOUND_LABELS, Program, Tuning
from grip_core.solver import Programs

COPY = 1 - 1e-10  # a correlation this high is a copy
BATCH_PRODUCTS = 2**22  # targets × columns checked in one matrix product

MOST_SOLVES = 10
SCALE_SETTLED = 0.98
SMALLEST_SCALE = 0.05  # of the target's standard deviation
AVERAGED_MULTIPLES = (0.9, 0.8, 0.7, 0.6)  # of η, beside η itself; multiples above 1 lose the level

BISECTIONS = 5

_advising = ContextVar("advising", default=True)


def fit_targets(
    nuisance: Nuisance,
    targets: Floats,
    tuning: Tuning,
    program: Program,
    names: object = None,
    restrictions: Restrictions | None = None,
    refit: bool = False,
) -> Fits:
    """Fit each row of `targets`, which `nuisance.project` made. `names` (indexable) labels them in messages.

    A restricted feature that a column repeats is no error: its trace names the twin. `refit` replaces each fit by
    least squares on its support, or by the mean over five supports if the tuning says so.
    """
    if nuisance.columns.count == 0:
        empty = [(np.zeros(0, np.int64), np.zeros(0))] * (len(targets) if program == "gamma" else 0)
        return Fits(program, targets, np.zeros(0, RECORD), empty)
    try:
        return _fit_all(nuisance, targets, tuning, program, names, restrictions, refit)
    except Infeasible:

        def works(candidate: Tuning) -> bool:
            try:
                fits = _fit_all(nuisance, targets, candidate, program, names, restrictions, refit)
            except Infeasible:
                return False
            # A barely feasible fit may pass through every sample, and leave nothing to test.
            return bool(fits.records["nonzeros"].max() <= nuisance.dof - FEWEST_DEGREES_OF_FREEDOM)

        raise explain_infeasible(tuning, program, nuisance.automatic, works) from None


def _fit_all(
    nuisance: Nuisance,
    targets: Floats,
    tuning: Tuning,
    program: Program,
    names: object,
    restrictions: Restrictions | None,
    refit: bool,
) -> Fits:
    residuals, records = np.empty_like(targets), np.zeros(len(targets), RECORD)
    coefficients: list[tuple[Integers, Floats]] = []
    supports: list[list[Integers]] = []
    traces: list[Trace] = []
    size = int(np.clip(BATCH_PRODUCTS // nuisance.columns.count, 48, 256))
    for start in range(0, len(targets), size):
        part = slice(start, start + size)
        own = None if restrictions is None else _part_of(restrictions, part)
        loop = ScaleLoop(nuisance, targets[part], tuning, program, records[part], own)
        loop.run()
        twins = _twins(loop, own)
        if twins and (own is None or program == "gamma"):
            index, twin = next(iter(twins.items()))
            name = start + index if names is None else names[start + index]  # type: ignore[index]
            raise _repeated(program, name, nuisance.feature_names[nuisance.positions[twin]])
        residuals[part], indices = loop.finish(), range(len(loop.sizes))
        if program == "gamma" or own is not None:
            coefficients += [loop.programs.coefficients(index) for index in indices]
        if refit and tuning.averaged_refit:
            supports += loop.tighter_supports()
        if own is not None:
            traces += [Trace(loop.involved(i), loop.programs.working_set(i).copy(), twins.get(i)) for i in indices]
    fits = Fits(program, residuals, records, coefficients, traces=traces)
    return _refit(nuisance, targets, fits, supports) if refit else fits


def _part_of(whole: Restrictions, part: slice) -> Restrictions:
    working_sets = None if whole.working_sets is None else whole.working_sets[part]
    return Restrictions(whole.excluded[part], working_sets, None if whole.scales is None else whole.scales[part])


def _twins(loop: "ScaleLoop", restrictions: Restrictions | None) -> dict[int, int]:
    """For each target that a column repeats, that column."""
    twins = {}
    for index in np.flatnonzero(loop.programs.free_correlations >= COPY * loop.sizes).tolist():
        likeness = np.abs(loop.nuisance.columns.values @ loop.targets[index])
        if restrictions is not None:
            likeness[restrictions.excluded[index]] = 0.0
        twins[index] = int(np.argmax(likeness))
    return twins


def _repeated(program: Program, name: object, twin: object) -> InputError:
    if program == "gamma":
        return InputError(f"The feature '{twin}' repeats the outcome; take it out of the features.")
    return InputError(
        f"The tested feature '{name}' is repeated by '{twin}' outside the group, so their effects can't be told "
        "apart; test the two together, or remove one."
    )


def _refit(nuisance: Nuisance, targets: Floats, fits: Fits, tighter: Sequence[Sequence[Integers]]) -> Fits:
    residuals, coefficients, hats = fits.residuals.copy(), [], []
    for index, (target, (support, _)) in enumerate(zip(targets, fits.coefficients, strict=True)):
        supports = [support, *(tighter[index] if tighter else ())]
        used = np.unique(np.concatenate(supports)) if tighter else support
        places = [np.searchsorted(used, own) for own in supports] if tighter else [np.arange(len(used))]
        chosen = nuisance.columns.values[used]
        hats.append(Hat(nuisance.basis, chosen, places))
        values = hats[-1].coefficients(target) if tighter else np.linalg.lstsq(chosen.T, target, rcond=None)[0]
        if len(used):
            residuals[index] = target - chosen.T @ values
        coefficients.append((used, values.astype(float)))
    return replace(fits, residuals=residuals, coefficients=coefficients, hats=hats)


class Infeasible(Exception):
    """A value that the user set can't be met."""


class ScaleLoop:
    """Solve a batch of programs, estimate each one's noise scale σ from its fit, and repeat until σ settles."""

    def __init__(
        self,
        nuisance: Nuisance,
        targets: Floats,
        tuning: Tuning,
        program: Program,
        records: np.ndarray,
        restrictions: Restrictions | None = None,
    ) -> None:
        self.nuisance, self.targets, self.records = nuisance, targets, records
        narrowed = () if restrictions is None else (restrictions.excluded, restrictions.working_sets)
        self.programs = Programs(nuisance.columns, targets, tuning.solver, *narrowed)
        self.sizes = root_mean_square(targets)
        self.first_scales = self.sizes if restrictions is None or restrictions.scales is None else restrictions.scales
        # A reused outcome fit must owe nothing to the tested features, so even the solves that only found σ count.
        self._on_the_way: list[list[Integers]] = [[] for _ in targets if restrictions and program == "gamma"]
        fields = [f"{bound}_{program}" for bound in ("eta", "mu", "lambda")]
        chosen = tuning.set_by_user(program)
        self.automatic = [nuisance.automatic[field] for field in fields]
        self.asked = [chosen.get(field, nuisance.automatic[field]) for field in fields]
        self.mu_is_set, self.lambda_is_set = fields[1] in chosen, fields[2] in chosen
        known = tuning.noise_sd if program == "gamma" else None
        self.known_scale = known if known is not None or tuning.calibrated else 1.0

    def run(self) -> None:
        scale, dof = self.records["noise_scale"], self.nuisance.dof
        scale[:] = self.first_scales if self.known_scale is None else self.known_scale
        active = np.arange(len(scale))
        for solves in range(1, MOST_SOLVES + 1):
            self._solve_relaxing(active)
            self.records["solves"][active] = solves
            if self.known_scale is not None or solves == MOST_SOLVES:
                return
            # Without the correction for the fit's degrees of freedom, σ collapses when features outnumber samples.
            left = np.maximum(dof - self.programs.nonzeros(active), 1)
            estimate = root_mean_square(self.programs.residuals(active)) * np.sqrt(dof / left)
            estimate = np.maximum(estimate, SMALLEST_SCALE * self.sizes[active])
            falling = estimate <= SCALE_SETTLED * scale[active]
            active = active[falling]
            if len(active) == 0:
                return
            scale[active] = estimate[falling]

    def finish(self) -> Floats:
        """Record what each solution reaches, and return the residuals."""
        records, programs, everything = self.records, self.programs, np.arange(len(self.sizes))
        residuals, scale = programs.residuals(everything), records["noise_scale"]
        records["correlation"] = programs.correlations / scale
        # While η is slack b = 0, and the scale stays where it started.
        records["free"] = programs.free_correlations / (self.known_scale or self.sizes)
        records["largest"] = np.abs(residuals).max(axis=1) / scale
        records["explained"] = 1 - (self.targets * residuals).mean(axis=1) / self.sizes**2
        records["nonzeros"], records["by_cvxpy"] = programs.nonzeros(everything), programs.by_cvxpy
        return residuals

    def tighter_supports(self) -> list[list[Integers]]:
        """After `finish`: each program's support at each smaller multiple of η, with σ as it was found."""
        everything, records = np.arange(len(self.sizes)), self.records
        self.records, supports = records.copy(), []
        for multiple in AVERAGED_MULTIPLES:
            self._solve_relaxing(everything, multiple)
            supports.append([self.programs.coefficients(program)[0] for program in everything.tolist()])
        self.records = records
        return [list(own) for own in zip(*supports, strict=True)]

    def involved(self, program: int) -> frozenset[int]:
        earlier = self._on_the_way[program] if self._on_the_way else []
        return frozenset(np.concatenate([*earlier, self.programs.involved(program)]).tolist())

    def _solve_relaxing(self, programs: Integers, multiple: float = 1.0) -> None:
        self._relax_until_feasible(programs, multiple)
        for program in programs if self._on_the_way else ():
            self._on_the_way[program].append(self.programs.involved(program))

    def _relax_until_feasible(self, pending: Integers, multiple: float) -> None:
        eta, mu, share = multiple * self.asked[0], *self.asked[1:]
        for step, (floor_factor, mu_factor) in enumerate(RELAXATIONS):
            relaxed_mu = mu if self.mu_is_set else mu * mu_factor
            relaxed_share = share if self.lambda_is_set or floor_factor == 1 else 1 - floor_factor * (1 - share)
            for name, value in (("eta", eta), ("mu", relaxed_mu), ("lambda", relaxed_share), ("relaxation", step)):
                self.records[name][pending] = value
            pending = pending[~self._solve(pending, eta, relaxed_mu, relaxed_share)]
            if len(pending) == 0:
                return
            # Where the automatic values would have worked, the user's are at fault: relaxing others would hide that.
            automatic = multiple * self.automatic[0], *self.automatic[1:]
            if step == 0 and self.asked != self.automatic and self._solve(pending, *automatic).any():
                break
        raise Infeasible

    def _solve(self, programs: Integers, eta: float, mu: float, share: float) -> NDArray[np.bool_]:
        scale = self.records["noise_scale"][programs]
        return self.programs.solve(programs, eta * scale, (1 - share) * self.sizes[programs] ** 2, mu * scale)


@contextmanager
def without_advice() -> Iterator[None]:
    """Skip the search for a workable value, which costs many solves, where no one will read it."""
    token = _advising.set(False)
    try:
        yield
    finally:
        _advising.reset(token)


def explain_infeasible(
    tuning: Tuning, program: Program, automatic: dict[str, float], works: Callable[[Tuning], bool]
) -> InfeasibleError:
    """Blame the first value whose loosening is enough; failing that, one that is too tight even on its own."""
    chosen = tuning.set_by_user(program)
    subject = "the outcome" if program == "gamma" else "a tested feature"
    reset: dict[str, Any] = dict.fromkeys(chosen)
    # Those tighter than their automatic value are the likelier cause.
    fields = sorted(chosen, key=lambda field: chosen[field] / automatic[field]) if _advising.get() else []
    for base in (tuning, replace(tuning, **reset)):
        for field in fields:
            value = _workable_value(field, chosen[field], automatic[field], base, works)
            if value is not None:
                label = BOUND_LABELS[field.split("_")[0]]
                message = unmet_bound(subject, label, field, chosen[field], value, others_automatic=base is not tuning)
                return InfeasibleError(message, field, value)
    return InfeasibleError(unmet_bounds(subject, tuple(chosen), tuple(chosen.values())))


def _workable_value(
    field: str, failing: float, automatic: float, base: Tuning, works: Callable[[Tuning], bool]
) -> float | None:
    def works_at(value: float) -> bool:
        change: dict[str, Any] = {field: value}
        return works(replace(base, **change))

    for working in _looser_values(field, failing, automatic):
        if works_at(working):
            break
        failing = working
    else:
        return None
    for _ in range(BISECTIONS):
        middle = _round_up((failing + working) / 2)
        if middle >= working:
            break
        failing, working = (failing, middle) if works_at(middle) else (middle, working)
    return working


def _looser_values(field: str, start: float, automatic: float) -> Iterator[float]:
    values = (automatic, 0.99, 1.0) if field.startswith("lambda") else (automatic * 2**power for power in range(12))
    return (_round_up(value) for value in values if value > start)


def _round_up(value: float) -> float:
    """To two significant digits, so that the value tried is the value printed."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")
