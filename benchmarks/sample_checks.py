"""How often the checks of the samples name a swap, how often they name a sample wrongly, and what they cost.

Each folder holds studies as `real_studies` describes them. In an experiments.toml, a study has a `design` in place of
an `outcome`, and `comparisons`, each with a `variable`, its `case` and `control`, and optionally `within`.
"""

import argparse
import time
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import write_results
from grip_core.data import Preparation, PreparedData, ReadOptions, load_prepared, prepare_counts
from grip_core.data.quality import check_samples
from grip_core.experiment.checks import SampleCheck, grip_check

LARGEST_EXPERIMENT = 40  # samples; a larger study is a cohort
GROUP_SIZES = (2, 3, 5, 10, 20, None)


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    data: PreparedData
    facts: Mapping[str, Any]
    matrix: Path
    loading_seconds: float

    def check(self, sheet: pd.DataFrame) -> SampleCheck:
        return grip_check(self.data.features, sheet, design=self.data.design, covariates=self.data.covariate_names)


def cpu_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def load_studies(folders: Sequence[Path]) -> Iterator[Study]:
    for listed in (path for folder in folders for path in sorted(folder.glob("*.toml"))):
        for name, facts in tomllib.loads(listed.read_text("utf-8")).items():
            if facts["scale"] == "genotype":
                continue
            design, matrix = facts.get("design") or [facts["outcome"]], listed.parent / name / "matrix.csv.gz"
            keep = tuple(f"{variable}={value}" for variable, value in facts.get("keep", {}).items())
            start = time.process_time()
            data = load_prepared(
                matrix,
                matrix.with_name("samples.csv"),
                options=ReadOptions(design=tuple(design), covariates=tuple(facts["covariates"])),
                preparation=Preparation(keep_samples=keep).automatic(),
            )
            yield Study(name, data, facts, matrix, time.process_time() - start)


def named_for_labels(check: SampleCheck) -> set[str]:
    return {sample for concern in check.concerns if concern.kind in ("label", "sex") for sample in concern.samples}


def swaps(study: Study, trials: int, rng: np.random.Generator) -> dict[str, object]:
    """Each trial exchanges the labels of a case and a control of one of the study's comparisons."""
    sheet, design = study.data.variables, list(study.data.design)
    comparisons = study.facts.get("comparisons") or [{"variable": design[0], "case": study.facts.get("case")}]
    comparisons = [one for one in comparisons if "versus" not in one]
    before, both, either, others = named_for_labels(study.check(sheet)), 0, 0, 0
    for trial in range(trials):
        asked = comparisons[trial % len(comparisons)]
        within = sheet
        for name, level in asked.get("within", {}).items():
            within = within[within[name] == level]
        labels = within.loc[~within.index.isin(before), asked["variable"]]
        is_case = labels == (asked["case"] or labels.iloc[0])
        is_control = labels == asked["control"] if "control" in asked else ~is_case
        pair = [rng.choice(labels.index[is_case]), rng.choice(labels.index[is_control])]
        swapped = sheet.copy()
        swapped.loc[pair, design] = sheet.loc[pair[::-1], design].to_numpy()
        named = named_for_labels(study.check(swapped))
        both, either = both + (set(pair) <= named), either + bool(set(pair) & named)
        others += bool(named - before - set(pair))
    seconds = cpu_seconds(lambda: check_samples(study.data))
    concerns = study.data.check.concerns
    return {
        "study": study.name,
        "samples": len(sheet),
        "named for a label, untouched": len(before),
        "other warnings": ", ".join(one.kind for one in concerns if one.severity == "warning" and one.kind != "label"),
        "both of a swap named": f"{both / trials:.2f}",
        "either named": f"{either / trials:.2f}",
        "another named too": f"{others / trials:.2f}",
        "checks' share of loading": f"{seconds / study.loading_seconds:.2f}",
    }


def random_outcomes(
    cohorts: Sequence[Study], size: int | None, runs: int, rng: np.random.Generator
) -> dict[str, object]:
    rates = {}
    for study in cohorts:
        count = study.data.n_samples if size is None else min(2 * size, study.data.n_samples)
        alarms = 0
        for _ in range(runs):
            features = study.data.features.iloc[rng.permutation(study.data.n_samples)[:count]]
            sheet = pd.DataFrame({"group": np.arange(count) % 2}, features.index)
            alarms += bool(named_for_labels(grip_check(features, sheet, design="group")))
        rates[study.name] = alarms / runs
    worst = max(rates, key=rates.__getitem__)
    return {
        "samples a group": size or "half the cohort",
        "runs": runs * len(cohorts),
        "runs that name a sample": f"{np.mean(list(rates.values())):.3f}",
        "in the worst cohort": f"{rates[worst]:.2f} ({worst})" if rates[worst] else "0",
    }


def lanes(study: Study, rng: np.random.Generator) -> dict[str, object]:
    """Up to twelve libraries, each dealt at random into three lanes of unequal depth."""
    counts = pd.read_csv(study.matrix, index_col=0).T.iloc[:12].round().astype(int)
    dealt = rng.multinomial(counts.to_numpy(), [0.25, 0.33, 0.42]).transpose(0, 2, 1).reshape(-1, counts.shape[1])
    ids = [f"{library}/{lane}" for library in counts.index for lane in range(3)]
    concerns = grip_check(prepare_counts(pd.DataFrame(dealt, ids))[0]).concerns
    groups = [set(group) for one in concerns if one.kind == "replicates" for group in one.evidence["groups"]]
    right = sum(set(ids[start : start + 3]) in groups for start in range(0, len(ids), 3))
    return {"study": study.name, "libraries": len(counts), "found": right, "other groups": len(groups) - right}


def growth(samples: int, features: int, rng: np.random.Generator) -> dict[str, object]:
    groups = np.arange(samples) % 2
    values = rng.normal(size=(samples, features)) + rng.normal(8, 2, features)
    values[:, :200] += groups[:, None]
    sheet = pd.DataFrame({"group": groups, "batch": rng.integers(8, size=samples), "age": rng.normal(size=samples)})
    seconds = cpu_seconds(lambda: grip_check(values, sheet, design="group"))
    return {"samples": samples, "features": features, "CPU seconds": f"{seconds:.2f}"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sample_checks", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--trials", type=int, default=30, help="for each study and row; fewer than 30 are not stored")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    trials, rng, store = arguments.trials, np.random.default_rng(arguments.seed), arguments.trials >= 30
    studies = list(load_studies(arguments.folders))
    cohorts = [study for study in studies if study.data.n_samples > LARGEST_EXPERIMENT]
    write_results("sample_checks_swaps", [swaps(study, trials, rng) for study in studies], store)
    write_results("sample_checks_random", [random_outcomes(cohorts, size, trials, rng) for size in GROUP_SIZES], store)
    write_results("sample_checks_lanes", [lanes(one, rng) for one in studies if one.facts["scale"] == "counts"], store)
    shapes = (250, 15_000), (500, 15_000), (1000, 7500), (1000, 15_000), (2000, 15_000)
    write_results("sample_checks_growth", [growth(*shape, rng) for shape in shapes], store)


if __name__ == "__main__":
    main()
