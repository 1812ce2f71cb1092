"""`grip explain`."""

import textwrap
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from grip_core.cli.console import progress_bar, say
from grip_core.cli.options import GroupOptions, MethodOptions, SourceOptions, open_analysis
from grip_core.cli.options.flags import given, option, switch, with_option_groups
from grip_core.cli.options.method import ManySetsOptions
from grip_core.cli.outputs import GmtPath, OutputOptions, Outputs, gmt_file, say_json, say_remarks, say_sets, say_table
from grip_core.errors import InputError
from grip_core.options.settings import EXPLAIN_DRAWS, ExplainSettings, Settings

if TYPE_CHECKING:
    from grip_core.analysis import Analysis, Loaded
    from grip_core.inference import Explanation
    from grip_core.report.findings import Findings

_WHAT = "What to explain (default: every set)"
_SHOWN_GENES = 15
_WIDTH = 110


@dataclass(frozen=True)
class ExplainOptions:
    set_names: Annotated[
        list[str] | None, option(_WHAT, "--set", "NAME", "Only this set, with its genes. It may be repeated.")
    ] = None
    group: Annotated[list[str] | None, option(_WHAT, "--group", "A,B,...", "These features, as one set.")] = None
    group_file: Annotated[
        Path | None, option(_WHAT, "--group-file", "FILE", "The features listed here, as one set.")
    ] = None
    leave_one_out: Annotated[
        bool, switch(_WHAT, "--leave-one-out", "Repeat without each sample, for those sets or else the leading ones.")
    ] = False
    genes_out: Annotated[
        Path | None, option("Output", "--genes-out", "FILE", "Write the genes of those or the leading sets as CSV.")
    ] = None
    all_genes_out: Annotated[
        Path | None, option("Output", "--all-genes-out", "FILE", "Write every gene's effect, p and q as CSV.")
    ] = None
    key_genes_out: Annotated[
        Path | None, option("Output", "--key-genes-out", "FILE", "Write the key genes as CSV.")
    ] = None
    no_last_step: Annotated[
        bool, switch(_WHAT, "--no-last-step", "Leave out the sets' last step, which takes most of the time.")
    ] = False
    alpha: Annotated[float | None, option("Many sets", "--alpha", "X", "The same as --fdr.")] = None
    gmt: GmtPath = None

    def one_group(self) -> GroupOptions | None:
        """The flags as `grip test` would take them, if they name one group."""
        names = self.set_names or []
        if sum(map(bool, (names, self.group, self.group_file))) > 1:
            raise InputError("Give only one of --set, --group and --group-file.")
        if self.group or self.group_file or len(names) == 1:
            return GroupOptions(self.group, names[0] if names else None, self.group_file)
        return None


@dataclass(frozen=True)
class ExplainMethodOptions(MethodOptions):
    UNLISTED: ClassVar = (
        *("beta0", "model", "threshold", "exposure", "link", "family", "basis_size", "f0", "smoothness"),
        *("statistic", "scheme", "multipliers", "averaged_refit"),
    )

    def check(self) -> None:
        fixed = ExplainSettings().applied_to(Settings())
        own = {"model": fixed.model.name, "beta0": f"{fixed.beta0:g}", "averaged_refit": fixed.tuning.averaged_refit}
        own |= EXPLAIN_DRAWS
        for name, value in given(self, self.UNLISTED).items():
            if value != own.get(name):
                flag = "single-refit" if name == "averaged_refit" else name.replace("_", "-")
                raise InputError(
                    "Explain always tests β = 0 in the linear model, with the adaptive statistic, permutation and the "
                    f"averaged refit, so --{flag} has no use here; grip test and grip scan take it."
                )


@with_option_groups
def command(
    data: SourceOptions,
    what: ExplainOptions,
    sets: ManySetsOptions,
    method: ExplainMethodOptions,
    output: OutputOptions,
) -> None:
    """Say which gene sets go up and down with the outcome, and which genes can't be replaced."""
    from grip_core.analysis import run_explain
    from grip_core.report import explained
    from grip_core.report.findings import Findings
    from grip_core.report.wording import tested_sets

    method.check()
    files = output.check(data, what.group_file, more=[what.genes_out, what.all_genes_out, what.key_genes_out, what.gmt])
    loaded, analysis = _open(data, what, sets, method)
    where: dict[str, Any] = {"workers": sets.workers, "scheduler": sets.scheduler}
    with progress_bar("Explaining") as progress:
        found = run_explain(
            loaded,
            analysis.settings,
            analysis.explain,
            progress=progress,
            last_step=not what.no_last_step,
            steps=_needs_steps(loaded, analysis, what, output),
            **where,
        )
    tested = tested_sets(found).index
    chosen = analysis.explain.set_names or analysis.explain.group or len(tested) == 1
    wanted = what.leave_one_out or what.genes_out
    opened = tuple(tested) if chosen else explained.leading_sets(found) if wanted else ()
    stabilities = []
    try:
        for name in opened if what.leave_one_out else ():
            with progress_bar(f"Samples left out of '{name}'") as progress:
                stabilities.append(found.leave_one_out(name, progress=progress, **where))
    finally:  # If this fails or is stopped, the explanation is not lost.
        findings = Findings(loaded, analysis, explanation=found, opened=opened, stabilities=tuple(stabilities))
        _deliver(findings, found, files, what)


def _needs_steps(loaded: "Loaded", analysis: "Analysis", what: ExplainOptions, output: OutputOptions) -> bool:
    """In a small study nearly every set passes the first step and none counts at the last, so only a file has them."""
    from grip_core.analysis.running import sets_to_explain
    from grip_core.inference.explain.markers import LARGE_LIBRARY
    from grip_core.inference.explain.steps import FEWEST_FOR_FINDINGS

    is_large = sum(map(len, sets_to_explain(loaded, analysis.explain).values())) > LARGE_LIBRARY
    is_only_printed = output == OutputOptions() and not (what.genes_out or what.leave_one_out)
    return loaded.dataset.n_samples >= FEWEST_FOR_FINDINGS or not (is_large and is_only_printed)


def _deliver(findings: "Findings", found: "Explanation", files: Outputs, what: ExplainOptions) -> None:
    from grip_core.report import csv_bytes, explained
    from grip_core.report.wording import all_warnings

    loaded, output = findings.loaded, files.options
    key_genes = loaded.labelled(found.key_genes.table if found.key_genes else found.table)
    asked = (
        (what.genes_out, lambda: csv_bytes(explained.genes_of_sets(loaded, found, findings.opened))),
        (what.all_genes_out, lambda: csv_bytes(loaded.labelled(found.genes))),
        (what.key_genes_out, lambda: csv_bytes(key_genes)),
        (what.gmt, lambda: gmt_file(findings)),
    )
    table = key_genes if found.table.empty else loaded.labelled(found.table)
    with files.written_after(findings, table, {path: make for path, make in asked if path}):
        if output.as_json:
            say_json(_as_object(findings, found))
        else:
            _say_result(findings, found)
        say_remarks(findings, (*found.notes, explained.scope(findings)), all_warnings(found), output.as_json)


def _open(
    data: SourceOptions, what: ExplainOptions, sets: ManySetsOptions, method: MethodOptions
) -> "tuple[Loaded, Analysis]":
    from grip_core.analysis import ModelSpec, group_of

    if what.alpha is not None and sets.fdr is not None:
        raise InputError("--alpha and --fdr are the same here: give one.")
    group, saved = what.one_group(), data.saved()
    if group and (data.scenario or (saved and isinstance(saved.settings.beta0, tuple))):
        method = method.but(beta0="0")  # in place of the values for another group's features
    loaded, analysis = open_analysis(data, group, method.but(draws=None))  # Explain keeps its own draws.
    settings, changes = analysis.settings, sets.changes | given(method, ["draws"])
    if what.alpha is not None:
        changes["fdr"] = what.alpha
    if what.set_names:
        changes |= {"set_names": tuple(dict.fromkeys(map(loaded.set_called, what.set_names))), "group": ()}
    elif group or (settings.group and not loaded.sets and not analysis.explain.group):
        changes |= {
            "set_names": (),
            "group": tuple(group_of(loaded.dataset, replace(settings, global_null=False)) or ()),
        }
    elif data.sets:
        changes["group"] = ()
    elif not loaded.sets and not analysis.explain.group:
        if what.genes_out or what.leave_one_out:
            raise InputError("--genes-out and --leave-one-out are about gene sets: name some with --sets or --group.")
        say("Note: to see which pathways move, name a file or a library such as hallmark with --sets.", err=True)
    if settings.model != ModelSpec() or any(settings.beta0 if isinstance(settings.beta0, tuple) else [settings.beta0]):
        say("Note: Explain tests β = 0 in the linear model, so the settings' model and β₀ are not used.", err=True)
    return loaded, replace(analysis, explain=replace(analysis.explain, **changes))


def _as_object(findings: "Findings", found: "Explanation") -> dict[str, Any]:
    from grip_core.experiment.plain_values import plain_rows
    from grip_core.inference import STEPS
    from grip_core.report.summary import many_sets, summary

    sentences = found.sentences(findings.loaded.label)
    values = {
        "verdict": " ".join(sentences),
        "summary": sentences,
        "themes": list(found.enrichment.themes.values()) if found.enrichment else [],
        "theme_genes": list(found.enrichment.theme_genes.values()) if found.enrichment else [],
        "key_genes": found.key_genes.to_dict() if found.key_genes else None,
        **{
            key: {step: int((found.evidence[step] == level).sum()) for step in STEPS}
            for key, level in (("n_passing", "passes"), ("n_borderline", "borderline"))
        },
        "factors": found.factors,
        "draws": found.bootstrap.draws,
        "findings": [vars(finding) for finding in found.findings],
        **many_sets(findings, found, findings.analysis.explain.max_draws),
        "genes": {name: plain_rows(found.detail(name).genes) for name in findings.opened},
        "leave_one_out": {
            one.name: {"summary": one.summary(), "samples": plain_rows(one.table)} for one in findings.stabilities
        },
        "notes": found.notes,
    }
    return summary("grip-explain", findings, values)


def _say_result(findings: "Findings", found: "Explanation") -> None:
    from grip_core.inference import STEP_QUESTIONS
    from grip_core.report import explained
    from grip_core.report.wording import untested_sets

    loaded = findings.loaded
    say("\n".join(found.sentences(loaded.label)))
    if len(found.table) > 1 and found.enrichment and found.enrichment.themes:
        themes = explained.themes_table(loaded, found.enrichment)
        say("\nPathways, by theme")
        say_sets(themes.drop(columns="leading_genes"), found.table["reason"].head(0))
        say(textwrap.fill(explained.ENRICHMENT_MEANING, _WIDTH))
    if found.key_genes:
        say(f"\nKey {found.noun}s")
        say_table(explained.key_genes_table(loaded, found.key_genes))
        say(textwrap.fill(explained.key_genes_meaning(found.noun), _WIDTH))
    if len(found.table) > 1 and found.table["p_alone"].isna().all():
        say("\nWith so few samples, the three steps add little and were not taken; --json or --out takes them.")
    elif len(found.table) > 1:
        say("\nEach set, step by step")
        say_sets(explained.sets_table(loaded, found), untested_sets(found)["reason"])
        say()
        for step, question in STEP_QUESTIONS.items():
            say(f"{'q_' + step:<11}{question}")
        say(textwrap.fill(explained.thresholds(found), _WIDTH))
    for name in findings.opened:
        _say_set(findings, found, name)


def _say_set(findings: "Findings", found: "Explanation", name: str) -> None:
    from grip_core.report import explained
    from grip_core.wording import counted

    row, genes = found.table.loc[name], explained.gene_table(findings.loaded, found, name)
    say(f"\n{name} ({counted(row['size'], 'gene')}): {row['verdict']}\n")
    say_table(explained.steps_table(found, name).set_index("question"))
    say("\n" + "\n".join(explained.roles(findings.loaded, found, name)) + "\n")
    say_table(explained.shown_genes(genes, found.carriers.get(name)).head(_SHOWN_GENES))
    if len(genes) > _SHOWN_GENES:
        say(f"... and {len(genes) - _SHOWN_GENES:,} more; --genes-out writes them all.")
    say(textwrap.fill(explained.GENES_MEANING, _WIDTH))
    for stability in findings.stabilities:
        if stability.name == name:
            say(f"\nThe last step: {stability.summary()}")
