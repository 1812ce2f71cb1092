"""Simulated experiments, whose faults are known."""

import numpy as np
import pandas as pd


def experiment(rng, sizes=(4, 4), effect=4.0, moved=150, genes=600):
    """Log values with noise of deviation 0.3, in which each group moves genes of its own by `effect` deviations."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    effects = rng.normal(0, effect, (len(sizes), genes)) * (rng.random((len(sizes), genes)) < moved / genes)
    values = rng.normal(8, 2, genes) + 0.3 * (effects[groups] + rng.normal(size=(len(groups), genes)))
    ids = [f"s{number}" for number in range(len(groups))]
    features = pd.DataFrame(values, ids, [f"g{number}" for number in range(genes)])
    return features, pd.DataFrame({"group": [f"G{group}" for group in groups]}, ids)


def shifted(rng, features, labels, size=0.5):
    """Each level of `labels` moves every gene."""
    codes = pd.factorize(np.asarray(labels))[0]
    return features + rng.normal(0, size, (codes.max() + 1, features.shape[1]))[codes]


def swapped(sheet, first, second, columns=("group",)):
    sheet = sheet.copy()
    sheet.loc[[first, second], list(columns)] = sheet.loc[[second, first], list(columns)].to_numpy()
    return sheet


def libraries(rng, count, genes=3000, variation=0.15):
    """Counts of biological replicates."""
    expected = rng.lognormal(5.5, 1.6, genes) * rng.lognormal(0, variation, (count, genes))
    return pd.DataFrame(rng.poisson(expected), [f"L{number}" for number in range(count)]).add_prefix("g")


def in_lanes(rng, counts):
    """Each library's reads, dealt into three lanes."""
    dealt = rng.multinomial(counts.to_numpy(), [0.25, 0.33, 0.42]).transpose(0, 2, 1).reshape(-1, counts.shape[1])
    return pd.DataFrame(dealt, [f"{name}{lane}" for name in counts.index for lane in "abc"], counts.columns)


def a_swap(rng):
    features, sheet = experiment(rng, (3, 3))
    return features, swapped(sheet, "s0", "s5")


def pairs(rng):
    features, sheet = experiment(rng)
    return shifted(rng, features, list("abcd") * 2), sheet.assign(patient=list("abcd") * 2)


def litters(rng):
    features, sheet = experiment(rng, (6, 6))
    return shifted(rng, features, np.arange(12) // 2, 0.3), sheet.assign(litter=np.repeat(list("abcdef"), 2))


def lanes(rng):
    counts = in_lanes(rng, libraries(rng, 6))
    return counts, pd.DataFrame({"group": np.repeat(["a", "b"], 9)}, counts.index)
