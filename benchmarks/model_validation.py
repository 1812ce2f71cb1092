"""Each model's level and power on its scenario, and the confidence sets' coverage, for docs/validation.md.

Run it with `python -m benchmarks.model_validation`. With no options, it stores the table in benchmarks/results.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.measuring import write_results
from grip_core.errors import InputError
from grip_core.inference import Bootstrap, confidence_set, grip_test, make_model, prepare_test, suggest_blocks
from grip_core.parallel import run_tasks
from grip_core.simulation.catalogue import named_scenario, suited_test
from grip_core.simulation.generate import SimulatedData, cluster_labels, simulate
from grip_core.simulation.scenario import Scenario

ALPHA = 0.05
BOOTSTRAP = Bootstrap(draws=999)
RUNS_PER_TASK = 10
_HEADINGS = ("Scenario", "Measured", "Rate", "Plain linear test", "Warned", "No p-value")

# Whether the event happened, whether it did for the plain linear test, and whether there was a warning. NaN: not run.
Outcome = tuple[float, float, float]


def rejects(data: SimulatedData, seed: int) -> Outcome:
    """The model and multipliers that suit the scenario, with blocks of the suggested size."""
    scenario, suited = data.scenario, suited_test(data.scenario)
    scores = plain = prepare_test(data.features, data.positions).scores(data.y, data.null_coefficients)
    if suited.model != "linear":
        model = make_model(suited.model, dict(suited.model_options), data.sample_table)
        scores = prepare_test(data.features, data.positions, model=model).scores(data.y, data.null_coefficients)
    bootstrap = replace(BOOTSTRAP, clusters=cluster_labels(scenario) if scenario.is_clustered else None)
    if scenario.is_serial:
        blocks = suggest_blocks(scores)
        bootstrap = replace(BOOTSTRAP, big_block=blocks.big_block, small_block=blocks.small_block)
    result = scores.test(bootstrap, ALPHA, seed)
    return result.reject, plain.test(BOOTSTRAP, ALPHA, seed).reject, bool(result.warnings)


def looks_dependent(data: SimulatedData, seed: int) -> Outcome:
    return suggest_blocks(prepare_test(data.features, data.positions).scores(data.y)).dependent, np.nan, np.nan


def common_set_covers(data: SimulatedData, seed: int) -> Outcome:
    found = confidence_set(data.y, data.features, data.positions, bootstrap=BOOTSTRAP, alpha=ALPHA, rng=seed)
    return data.coefficients[data.positions[0]] in found, np.nan, bool(found.warnings)


def single_set_covers(data: SimulatedData, seed: int) -> Outcome:
    return common_set_covers(replace(data, positions=data.positions[:1]), seed)


def all_sets_cover(data: SimulatedData, seed: int) -> Outcome:
    """A set holds the true value when the test accepts it, which takes one test in place of dozens."""
    options: dict[str, Any] = {"bootstrap": Bootstrap(2399), "alpha": ALPHA / len(data.positions), "rng": seed}
    results = [grip_test(data.y, data.features, [j], beta0=data.coefficients[j], **options) for j in data.positions]
    return not any(result.reject for result in results), np.nan, any(result.warnings for result in results)


@dataclass(frozen=True)
class Row:
    title: str
    measured: str
    scenario: Scenario
    event: Callable[[SimulatedData, int], Outcome] = rejects


def _model_rows(title: str, name: str, effect: float | None, **changes: Any) -> Iterator[Row]:
    yield Row(title, "level, sparse", named_scenario(name, **changes))
    yield Row(title, "level, dense", named_scenario(name, **changes, signal="dense"))
    if effect is not None:
        yield Row(title, f"power, h = {effect:g}", named_scenario(name, **changes, effect=effect))


def rows() -> Iterator[Row]:
    yield from _model_rows("Blocks: `dependent-rows`", "dependent-rows", 2)
    yield from _model_rows("Clusters: `clusters`", "clusters", None)
    yield Row("Clusters: 5 of 40, d = 1", "level, sparse", named_scenario("clusters", cluster_size=40, d=1))
    yield from _model_rows("Huber: `heavy-tails`", "heavy-tails", 3)
    yield from _model_rows("Logistic: `logistic`", "logistic", 4)
    yield from _model_rows("Logistic, β₀ = 0.5", "logistic", None, null_value=0.5)
    yield from _model_rows("Poisson: `poisson`", "poisson", 1)
    yield from _model_rows("Link, β₀ = 0.2: `known-link`", "known-link", 1.5)
    yield from _model_rows("Additive: `quadratic`", "quadratic", 5)
    yield from _model_rows("Additive, binomial", "quadratic", None, outcome="logistic")
    yield from _model_rows("Additive, Poisson", "quadratic", None, outcome="poisson", strength=0.5)
    for name in ("custom", "dependent-rows"):
        title = "Independent rows: `custom`" if name == "custom" else "`dependent-rows`"
        yield Row(title, "warning of dependence", named_scenario(name), looks_dependent)
    for number in (1, 2):
        title, scenario = f"Model {number}", Scenario.paper_model(number)
        yield Row(title, "coverage, common b = 0.5", replace(scenario, null_value=0.5), common_set_covers)
        yield Row(title, "coverage, one feature", scenario, single_set_covers)
        yield Row(title, "coverage, six at once", scenario, all_sets_cover)


def _run(shared: tuple[Row, int], runs: range) -> list[Outcome]:
    row, seed = shared
    outcomes = []
    for run in runs:
        try:
            outcomes.append(row.event(simulate(row.scenario, (seed, run)), run))
        except InputError:
            outcomes.append((np.nan, np.nan, np.nan))
    return outcomes


def measure(row: Row, runs: int, seed: int, workers: int | None = None) -> tuple[str, ...]:
    """The row's cells. Rates are among the runs that gave a p-value, and the last cell counts the others."""
    tasks = [range(start, min(start + RUNS_PER_TASK, runs)) for start in range(0, runs, RUNS_PER_TASK)]
    parts = run_tasks(_run, tasks, shared=(row, seed), workers=workers, processes=True)
    outcomes = np.array([outcome for _, part in parts for outcome in part], dtype=float)
    found = [column[~np.isnan(column)] for column in outcomes.T]
    rates = [f"{column.mean():.3f}" if len(column) else "" for column in found]
    return row.title, row.measured, *rates, str(runs - len(found[0]))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="for each row (default 500)")
    parser.add_argument("--seed", type=int, default=2017)
    parser.add_argument("--workers", type=int, help="processes (default: all cores)")
    parser.add_argument("--only", default="", help="only the rows whose scenario has this text")
    options = parser.parse_args(arguments)
    if options.runs < 1:
        parser.error("--runs must be 1 or more")
    chosen = [row for row in rows() if options.only.lower() in row.title.lower()]
    if not chosen:
        parser.error(f"no row's scenario has the text {options.only!r}")
    cells = (measure(row, options.runs, options.seed, options.workers) for row in chosen)
    table = [dict(zip(_HEADINGS, row, strict=True)) for row in cells]
    write_results("model_validation", table, store=options == parser.parse_args([]))


if __name__ == "__main__":
    main()
