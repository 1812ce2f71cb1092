"""An explanation in the words and tables that the terminal and the report share. All of it is plain text."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from grip_core.analysis import Loaded, Settings
from grip_core.experiment.summary import ENRICHED, STANDS_OUT, Label
from grip_core.inference import STEP_NAMES, STEP_QUESTIONS, STEPS, Enrichment, Explanation, KeyGenes
from grip_core.inference.cautions import at_the_limit
from grip_core.inference.explain.steps import UNDECIDED, Carriers
from grip_core.report.compared import titled_themes
from grip_core.report.findings import Findings
from grip_core.report.tables import cell_text
from grip_core.report.wording import tested_sets
from grip_core.wording import counted, has_kind, joined, percent, quoted

if TYPE_CHECKING:
    from grip_core.simulation.calibration import ExplainCalibration

PATHWAYS_QUESTION = "Which pathways go up and down?"
GENES_MEANING = "A gene's p-values allow for the set's other members, and not for the other sets."
ENRICHMENT_MEANING = (
    "A set's enrichment says how far its genes move one way compared with all the other genes, weighted by the size of "
    "their effects. It is enriched if its score in the samples confirms that. One that only stands out may be chance, "
    "though tools that take genes for independent would report it."
)
VOLCANO_MEANING = (
    "Each gene is tested on its own, given any covariates, by a moderated t as in limma. Its q-value allows for all "
    "the genes. A gene that only follows another can be as strong here as the one that it follows."
)
_NAMED_GENES = _NAMED_SETS = 5
_LEADING_FINDINGS = 3
_ANSWERS = {"passes": "yes", "borderline": "borderline", "fails": "not shown"}


def genes_question(noun: str) -> str:
    return f"Which {noun}s can't be replaced?"


def key_genes_meaning(noun: str) -> str:
    return (
        f"A finding is a group in which at least one {noun} tells something of the outcome that all the other {noun}s "
        f"don't. Its p-value allows for all the {noun}s. A lead and the strongest marker are not confirmed."
    )


def brief_label(loaded: Loaded) -> Label:
    """For where room is short: a gene's symbol alone, unless another feature has it too."""
    symbols = {feature: loaded.symbol(feature) or feature for feature in loaded.dataset.features.columns}
    counts = Counter(symbols.values())
    return lambda feature: str(symbols[feature]) if counts[symbols.get(feature)] == 1 else loaded.label(feature)


def leading_sets(found: Explanation, chosen: str | None = None) -> tuple[str, ...]:
    """Those to show gene by gene: any chosen one, and the best of each of the first findings, or else of all."""
    tested = tested_sets(found).index
    own = [chosen] if chosen is not None and chosen in tested else []
    best = [finding.sets[0] for finding in found.findings[:_LEADING_FINDINGS] if chosen not in finding.sets]
    return tuple(own + best or tested[:1])


def question(found: Explanation) -> str:
    names = tested_sets(found).index
    if len(names) == 1:
        return f"How far does the link of {quoted(names[0])} with the outcome go?"
    if len(names):
        return f"Which pathways go up and down, and which {found.noun}s can't be replaced?"
    return genes_question(found.noun)


def verdict_and_detail(found: Explanation, label: Label) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The sentences that answer `question`, and the rest."""
    pathways, genes, steps, reasons = found.opening(label)
    if len(tested_sets(found)) == 1:
        return (*pathways, *steps), (*reasons, *genes)
    # Leads and markers come after the first sentence on the genes, and must not have the look of a verdict.
    return (*pathways, *genes[:1]), (*genes[1:], *steps, *reasons)


def thresholds(found: Explanation) -> str:
    return (
        f"A set passes a step at q ≤ {found.alpha:g}, a false discovery rate of {percent(found.alpha)} at that step, "
        f"and is borderline up to {2 * found.alpha:g}. Only the last step allows for the other genes."
    )


def scope(findings: Findings) -> str:
    """A set that was picked from a library must not be read as the only one looked at."""
    chosen, loaded = len(findings.analysis.explain.set_names), len(findings.loaded.sets)
    if not 0 < chosen < loaded:
        return ""
    return (
        f"The q-values allow only for the {counted(len(findings.enrichment_sets), 'set')} explained here. If you "
        f"chose by looking at these data, explain all {loaded:,} and go by their q-values."
    )


def checked_set(check: "ExplainCalibration") -> str:
    size = counted(len(check.members), "feature")
    return f"a list of {size}" if check.set_name is None else f"the set '{check.set_name}' ({size})"


def among_explained(found: Explanation | None, settings: Settings) -> str:
    """What the explanation says of the test's group, if it put the same question to the same features."""
    name, is_shifted = settings.set_name, np.any(settings.beta0) or "f0" in dict(settings.model.options)
    if found is None or is_shifted or set(found.members.get(name, ())) != set(settings.group):
        return ""
    if pd.isna(found.table.at[name, "p_others"]):
        return ""
    row, many = found.table.loc[name], len(tested_sets(found)) > 1
    chosen = f" If you chose the set there, go by its q-value, {cell_text(row['q_others'])}." if many else ""
    return (
        f"Explain's last step asks the same question, and gives p = {cell_text(row['p_others'])}; Methods says how "
        f"each was computed.{chosen}"
    )


def how_it_moves(moved: Enrichment, name: Any, label: Label = str) -> str:
    """One set's enrichment, and its theme."""
    row = moved.table.loc[name]
    opening = {
        ENRICHED: "It is enriched",
        STANDS_OUT: "It stands out, but these samples can't confirm it",
    }.get(row["status"], "It doesn't clearly move one way more than other genes do")
    text = f"{opening} (weighted enrichment {row['weighted_enrichment']:.1f}, q = {row['q_enriched']:.2g})."
    if row["status"]:
        text += f" On the whole its {counted(row['size'], 'gene')} are {row['direction']}."
    if related := [str(other) for other in moved.themes.get(row["theme"], ()) if other != name]:
        text += f" It shares a theme, and many of the genes that move, with {joined(related, _NAMED_SETS)}."
        if shared := moved.theme_genes[row["theme"]]:
            text += f" Most of these sets hold {joined(map(label, shared), _NAMED_GENES)}."
    return text


def themes_table(loaded: Loaded, moved: Enrichment) -> pd.DataFrame:
    """Each theme's leading set for reading, the enriched ones first."""
    leaders = moved.table.loc[list(moved.themes), ["size", "weighted_enrichment", "direction", "q_enriched", "status"]]
    table = leaders.assign(
        related_sets=[len(sets) - 1 for sets in moved.themes.values()],
        leading_genes=[_some(loaded, moved.table.at[name, "leading_genes"]) for name in leaders.index],
    )
    return titled_themes(loaded, moved, table)


def key_genes_table(loaded: Loaded, key: KeyGenes) -> pd.DataFrame:
    """For reading, with symbols."""
    table = key.table[
        ["status", "pvalue", "direction", *(["shared_drivers"] if key.table["shared_drivers"].any() else [])]
    ]
    others = [_some(loaded, members[1:]) for members in key.table["members"]]
    return table.assign(rest_of_its_group=others).set_axis(pd.Index(map(loaded.label, table.index), name="gene"))


def sets_table(loaded: Loaded, found: Explanation) -> pd.DataFrame:
    """The tested sets for reading, with symbols beside their carriers."""
    tested = tested_sets(found)
    carriers = [", ".join(map(loaded.label, one.genes)) if one else "" for one in map(found.carriers.get, tested.index)]
    steps = [f"q_{step}" for step in STEPS if tested[f"q_{step}"].notna().any()]
    columns = ["size", "weighted_enrichment", "q_enriched", *steps, *(["carriers"] if any(carriers) else []), "verdict"]
    return tested.assign(carriers=carriers)[columns]


def steps_table(found: Explanation, name: Any) -> pd.DataFrame:
    """One set's three steps."""
    row, answers = found.table.loc[name], found.evidence.loc[name].replace(_ANSWERS)
    if found.complete and name not in found.carriers and answers["others"] in ("yes", "borderline"):
        answers["others"] += ", but not counted"
    if row["shared_drivers"] and name in found.carriers:
        answers["others"] += ", unless shared drivers explain it"
    if has_kind(found.warnings_by_set[name], at_the_limit):
        smallest = [step for step in STEPS if row[f"p_{step}"] <= 1 / (found.bootstrap.draws + 1)]
        answers[answers.index.isin(smallest) & (answers == _ANSWERS["fails"])] = UNDECIDED
    columns = {
        "question": [STEP_QUESTIONS[step] for step in STEPS],
        "pvalue": [row["p_alone"], row["p_factors"], row["p_others"] if found.complete else found.detail(name).pvalue],
        "qvalue": [row[f"q_{step}"] for step in STEPS],
        "answer": answers.tolist(),
    }
    if not found.complete and pd.notna(columns["pvalue"][-1]):
        columns["answer"][-1] = "tested alone, with no allowance for the other sets"
    if len(tested_sets(found)) == 1:
        del columns["qvalue"]
    return pd.DataFrame(columns, pd.Index([STEP_NAMES[step] for step in STEPS], name="step"))


def findings_table(loaded: Loaded, found: Explanation) -> pd.DataFrame:
    """The sets that pass the last step or nearly do, grouped by the genes that carry them."""
    rows = []
    for finding in found.findings:
        genes = _with_directions(loaded, finding.carriers, finding.directions)
        rows.append(
            {
                "carried_by": ", ".join(genes) + (" and more" if finding.diffuse else ""),
                "best_evidence": found.table.at[finding.sets[0], "verdict"],
                "sets": "; ".join(map(str, finding.sets)),
            }
        )
    return pd.DataFrame(rows)


def gene_table(loaded: Loaded, found: Explanation, name: Any) -> pd.DataFrame:
    """One set's genes, with symbols, the strongest at the last step first."""
    genes = found.detail(name).genes
    outside = [", ".join(map(loaded.label, features)) for features in genes["accounted_for_by"]]
    return loaded.labelled(genes.assign(accounted_for_by=outside))


def genes_of_sets(loaded: Loaded, found: Explanation, names: Sequence[Any]) -> pd.DataFrame:
    """Several sets' genes in one table, by set and feature."""
    return pd.concat({name: gene_table(loaded, found, name) for name in names}, names=["set"])


def shown_genes(genes: pd.DataFrame, carriers: Carriers | None = None) -> pd.DataFrame:
    """The columns of `gene_table` that are for reading. `carriers` have the directions with which they were found."""
    directions = genes["direction_others"].where(genes["role"].isin(["carrier", "contributor"]), genes["direction"])
    if carriers is not None:
        directions.loc[list(carriers.genes)] = carriers.directions
    table, columns = genes.assign(direction=directions), ["symbol", "role", "p_alone", "p_others", "direction"]
    return table[
        [column for column in (*columns, "accounted_for_by") if column in table and any(table[column].dropna() != "")]
    ]


def roles(loaded: Loaded, found: Explanation, name: Any) -> Iterator[str]:
    """Which of a set's genes carry it, and which only come along."""
    detail = found.detail(name)
    genes, carriers = detail.genes, detail.carriers
    if carriers is None and not found.has_room_for_last_step:
        yield "The samples are too few to tell which of its genes carry it."
    elif carriers is None and found.complete:
        yield "No gene is named as a carrier, because the set isn't shown to add to the other genes."
    elif carriers is not None:
        them = "it" if len(carriers.genes) == 1 else "them"
        without = f" Without {them}, the last step's p-value is {carriers.pvalue_without:.2g}."
        yield (
            f"{'Its effect is spread over many genes, led' if carriers.diffuse else 'It is carried'} by "
            f"{', '.join(_with_directions(loaded, carriers.genes, carriers.directions))}."
            + (without if pd.notna(carriers.pvalue_without) else "")
        )
    if len(contributors := genes.index[genes["role"] == "contributor"]):
        yield f"Within the set, {_some(loaded, contributors)} also stood out given the other genes."
    passengers = genes[genes["role"] == "passenger"].sort_values("statistic_alone", key=abs, ascending=False)
    if len(passengers):
        yield (
            f"It has {counted(len(passengers), 'passenger')}, associated with the outcome but not shown to add to "
            f"the genes outside the set: {_some(loaded, passengers.index)}."
        )


def _with_directions(loaded: Loaded, genes: Sequence[Any], directions: Sequence[str]) -> list[str]:
    return [f"{loaded.label(gene)} ({words})" for gene, words in zip(genes, directions, strict=True)]


def _some(loaded: Loaded, genes: Iterable[Any]) -> str:
    return joined(map(loaded.label, genes), _NAMED_GENES)
