"""The sentences for each concern and remedy."""

from grip_core.experiment.checks.concerns import Concern, Remedy
from grip_core.wording import caution, counted, joined, listing, quoted


def title(concern: Concern) -> str:
    """A few words that head the concern."""
    count, variable = len(concern.samples), quoted(concern.variable)
    return {
        "copies": f"{count:,} samples are copies of each other",
        "sex": f"The sex of {counted(count, 'sample')} contradicts the genes",
        "label": f"{counted(count, 'sample')} may be mislabelled",
        "replicates": f"{count:,} samples look like technical replicates",
        "confounded": f"{variable} goes with the design",
        "shallow": f"{counted(count, 'library has', 'libraries have')} very few reads",
        "outlier": f"{counted(count, 'sample')} may have failed",
        "cluster": f"Samples that share a value of {variable} aren't independent",
        "pairing": f"The samples are matched by {variable}",
        "driver": f"{variable} drives the data",
        "depth": "The depth goes with the design",
    }[concern.kind]


def describe_remedy(remedy: Remedy) -> str:
    """What the remedy does, as an order."""
    if remedy.action == "leave out":
        return f"Leave out {_some(remedy.samples)}"
    if remedy.action == "relabel":
        return f"Relabel {_some(tuple(dict.fromkeys(sample for sample, _, _ in remedy.labels)))}"
    if remedy.action == "add up":
        return f"Add up the replicates of {counted(len(remedy.groups), 'sample')}"
    if remedy.action == "add covariate":
        return f"Add {quoted(remedy.variable)} as a covariate"
    return f"Take {quoted(remedy.variable)} as the clusters"


def _some(samples: tuple[str, ...]) -> str:
    return quoted(samples[0]) if len(samples) == 1 else f"{len(samples):,} samples"


@caution
def about_samples(concern: Concern) -> str:
    return _SENTENCES[concern.kind](concern)


def _looks(concern: Concern, quote: bool) -> str:
    """As in "'a' and 'b' look like 'normal'"."""
    alike: dict[str, list[str]] = {}
    for sample, other in zip(concern.samples, concern.evidence["looks_like"], strict=True):
        alike.setdefault(f"like {quoted(other)}" if quote else other, []).append(sample)
    return ", and ".join(
        f"{listing(samples)} {'looks' if len(samples) == 1 else 'look'} {other}" for other, samples in alike.items()
    )


def _label(concern: Concern) -> str:
    facts = concern.evidence
    between = f"the {facts['markers']} features that best tell {' from '.join(map(quoted, facts['cells']))}"
    if not facts["is_certain"]:
        return (
            f"Were two of {listing(concern.samples)} swapped? On {between}, each lies with a sample of the other "
            "group. With two samples a group, the data can't say which two: check your records."
        )
    question = "Were two samples swapped?" if facts["is_swap"] else "Is the sheet right?"
    return (
        f"{question} {_looks(concern, True)}, on {between}. Check your records, since a label can "
        "be right and the biology unusual; changing a sample for its label alone favours a finding."
    )


def _sex(concern: Concern) -> str:
    return (
        f"By {joined(concern.evidence['genes'], 3)}, {_looks(concern, False)}, against {quoted(concern.variable)} in "
        "the sheet. If samples were mixed up, their other labels are wrong too. Tumours and cell lines can also lose "
        "the Y chromosome."
    )


def _sets_of_samples(concern: Concern) -> str:
    first, *others = concern.evidence["groups"]
    if not others:
        return listing(first)
    return f"{listing(first)}, like {counted(len(others), 'other set')} of samples,"


def _copies(concern: Concern) -> str:
    advice = "Copies count as evidence and hide the noise, so p-values come out too small: keep one of each."
    if concern.evidence["labels_differ"]:
        advice = "Some copies have different labels, so a column may have been pasted in the wrong place."
    return f"{_sets_of_samples(concern)} have the same values, or all but. {advice}"


def _replicates(concern: Concern) -> str:
    facts = concern.evidence
    seen = "are far more alike than the other samples of their group, as repeated measurements of one sample are"
    if facts["are_lanes"]:
        seen = "differ by no more than the counting of reads, as lanes of one library do"
    advice = "Technical replicates give false findings if they are taken for biological ones: add them up."
    if facts["labels_differ"]:
        advice = "Some of them have different labels, so one library may be in the matrix under two names."
    elif not facts["is_replicated"]:
        advice = "With only technical replicates, the p-values speak only of these libraries."
    return f"{_sets_of_samples(concern)} {seen}. {advice}"


def _shallow(concern: Concern) -> str:
    return (
        f"{counted(len(concern.samples), 'library', 'libraries')} had under a tenth of the usual depth and may have "
        f"failed: {listing(concern.samples)}. See whether your findings hold without such samples."
    )


def _outlier(concern: Concern) -> str:
    return (
        f"{counted(len(concern.samples), 'sample lies', 'samples lie')} far from all the others: "
        f"{listing(concern.samples)}. Such a sample may have failed or be mislabelled, and can make or hide a finding. "
        "See whether yours hold without it."
    )


def _depth(concern: Concern) -> str:
    if concern.evidence["is_corrected"]:
        return (
            f"The sequencing depth goes with the outcome, by a factor of {concern.evidence['fold']:.1f}. The "
            "preparation allows for depth, but if the samples were processed in different batches, findings may "
            "reflect the batch."
        )
    return (
        f"The samples' totals go with the outcome, by a factor of {concern.evidence['fold']:.1f}, so genes that don't "
        "change can seem to. If the values are counts, whole or estimated, prepare them as such (--counts, or "
        'transform="counts").'
    )


def _share(concern: Concern) -> str:
    return f"explains {concern.evidence['share']:.0%} of the variation that the design leaves"


def _confounded(concern: Concern) -> str:
    facts, variable = concern.evidence, quoted(concern.variable)
    seen = f"{variable} goes with the design"
    if alone := facts.get("levels", 0) - facts.get("crossing", 0):
        seen += f": {alone:,} of its {facts['levels']:,} values {'holds' if alone == 1 else 'hold'} only one group"
    if facts["is_covariate"]:
        return f"{seen}. It is a covariate, so the answer rests on the samples that share it with another group."
    if not facts.get("is_separable", True):
        return f"{seen}. No analysis can tell its effect from that of the design, so any finding may be due to it."
    effect = f"It {_share(concern)}. " if facts["share"] >= 0.01 else ""
    return (
        f"{seen}. {effect}Findings may be due to it: see whether they hold with it as a covariate, unless it is "
        "itself a result of what you study."
    )


def _driver(concern: Concern) -> str:
    return (
        f"{quoted(concern.variable)} {_share(concern)}, and counts as noise. Adding it as a covariate, or to the "
        "design, may show effects that it now hides."
    )


def _pairing(concern: Concern) -> str:
    facts, variable = concern.evidence, quoted(concern.variable)
    seen = f"The samples are matched by {variable}: {facts['crossing']:,} of its values are each in several groups"
    if facts["is_clusters"]:
        return f"{seen}. Taking them as clusters can lose the effect: make {variable} a covariate instead."
    effect = f", and it {_share(concern)}" if facts["share"] >= 0.01 else ""
    return f"{seen}{effect}. Add it as a covariate, so that each sample is compared with its own match."


def _cluster(concern: Concern) -> str:
    variable = quoted(concern.variable)
    return (
        f"{counted(concern.evidence['repeated'], 'value')} of {variable} "
        f"{'has' if concern.evidence['repeated'] == 1 else 'each have'} several samples. Taking them for independent "
        f"makes p-values too small: keep one sample of each, or choose {variable} as the clusters."
    )


_SENTENCES = {
    "copies": _copies,
    "sex": _sex,
    "label": _label,
    "replicates": _replicates,
    "confounded": _confounded,
    "shallow": _shallow,
    "outlier": _outlier,
    "cluster": _cluster,
    "pairing": _pairing,
    "driver": _driver,
    "depth": _depth,
}
