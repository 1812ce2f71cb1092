"""The Report page: the files that take the findings away, and restoring an analysis from its settings file."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import streamlit as st

from grip_core.analysis import Analysis, load, test_options
from grip_core.analysis.source import ROLES
from grip_core.data import InputFile
from grip_core.data.files.archives import is_archive, unpack
from grip_core.errors import InputError
from grip_core.experiment.compare import ComparisonResults
from grip_core.inference import GripResult
from grip_core.report import csv_bytes
from grip_core.report.bundle import result_tables
from grip_core.report.compared import all_genes, all_sets
from grip_core.report.document import answers, html_report
from grip_core.report.findings import Findings
from grip_core.report.gene_sets import FAIR_HYPOTHESIS, found_sets, gmt_bytes
from grip_core.report.methods import methods_text
from grip_core.report.script import python_script
from grip_core.ui.confidence_page import current_inversions
from grip_core.ui.controls.downloads import everything_button
from grip_core.ui.explain_page import state as explaining
from grip_core.ui.explain_page.state import use_explain_settings
from grip_core.ui.frame.jobs import Jobs
from grip_core.ui.frame.shell import show_error, showing_errors
from grip_core.ui.frame.state import current_result, is_tested, workspace
from grip_core.ui.frame.text import literal, show_warnings
from grip_core.ui.scan_page import SCANS, current_scan, scan_settings, use_scan_settings
from grip_core.ui.trust_page import current_calibration, current_explain_calibration
from grip_core.wording import counted, listing, quoted

_RESTORED = "restored_count"
_REFUSAL = "restore_refusal"
_JUST_RESTORED = "just_restored"


def current_findings() -> Findings:
    """Only results of the current data and settings: anything older is left out."""
    space = workspace()
    comparisons = _current_comparisons()
    findings = Findings(
        space.loaded,
        Analysis(space.loaded.source, space.settings, scan_settings(), explaining.explain_settings()),
        _current_test(explaining.current_explanation() is not None or comparisons is not None),
        current_scan(),
        current_calibration(),
        current_inversions(),
        explain_calibration=current_explain_calibration(),
    )
    return explaining.with_explanation(findings, comparisons)


def _current_comparisons() -> ComparisonResults | None:
    try:
        return explaining.current_comparisons()
    except InputError as error:
        show_error(f"The design's comparisons are left out. {error}")
        return None


def _current_test(has_other_answers: bool) -> GripResult | None:
    settings, loaded = workspace().settings, workspace().loaded
    if not settings.has_group or (loaded.dataset.design and loaded.dataset.comparison is None):
        return None
    # An example comes with a group, whose test would otherwise enter the methods unasked.
    is_suggested = settings.group == loaded.suggested.group and not settings.global_null
    if has_other_answers and is_suggested and not is_tested():
        return None
    try:
        with st.spinner("Testing…", show_time=True):
            return current_result()
    except InputError as error:
        show_error(f"The test of your group is left out. {error}")
        return None


def show_answers(findings: Findings) -> None:
    with st.container(border=True, gap="xsmall", key="report_answers"):
        for answer in answers(findings):
            st.caption(literal(answer.question))
            st.markdown(f"**{literal(answer.verdict)}** {literal(answer.detail)}")
            show_warnings(answer.warnings)


def show_what_is_missing(findings: Findings) -> None:
    """Links to the pages whose results the report could also hold."""
    missing = {}
    if findings.explanation is None and findings.comparisons is None:
        missing["explain"] = "Explain" + _why_missing(explaining.EXPLANATIONS)
    if findings.test is None:
        missing["test_a_group"] = "Test a group"
    if findings.scan is None and findings.loaded.sets:
        missing["scan_gene_sets"] = "Scan gene sets" + _why_missing(SCANS)
    if (findings.test or findings.explanation) and not (findings.calibration or findings.explain_calibration):
        missing["can_i_trust_it"] = "Can I trust it?"
    if findings.test is not None and not findings.inversions and workspace().has_effect_scale:
        missing["confidence_sets"] = "Confidence sets"
    if missing:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("Not in the report yet:", width="content")
            for page, label in missing.items():
                st.page_link(f"pages/{page}.py", label=label, icon=":material/add:")


def _why_missing(kind: Jobs[Any]) -> str:
    job = kind.latest
    return " (still running)" if job is not None and job.running else " (out of date)" if kind.results() else ""


def report_download(findings: Findings) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        everything_button(findings)
        _download("Download the report", "grip-report.html", "text/html", lambda: html_report(findings))
    st.caption(
        "The report is one file with the plots, tables and methods, which opens in any browser, offline. Everything "
        "is a zip file of that, every table, the prepared matrix, the settings and the script. Both can hold samples' "
        "names and values."
    )


def table_downloads(findings: Findings) -> None:
    with st.container(horizontal=True):
        for table in result_tables(findings):
            _download(f"{table.title} (CSV)", f"{table.name}.csv", "text/csv", table.csv)
        if (results := findings.comparisons) is not None:
            loaded = findings.loaded
            _download(
                "Compared genes (CSV)", "compared_genes.csv", "text/csv", lambda: csv_bytes(all_genes(loaded, results))
            )
            if findings.enrichment_sets:
                _download(
                    "Compared sets (CSV)", "compared_sets.csv", "text/csv", lambda: csv_bytes(all_sets(loaded, results))
                )
    if sets := found_sets(findings):
        with st.container(horizontal=True, vertical_alignment="center"):
            _download("Found gene sets (GMT)", "found_sets.gmt", "text/plain", lambda: gmt_bytes(findings))
            st.caption(f"{counted(len(sets), 'set')} of key groups, leads or leading genes. {FAIR_HYPOTHESIS}")


def show_methods(findings: Findings) -> None:
    st.code(methods_text(findings).strip(), language=None, wrap_lines=True)


def show_script(findings: Findings) -> None:
    script = python_script(findings)
    beside = " Save it in the folder that holds your data files." if findings.analysis.source.file_refs else ""
    with st.container(horizontal=True, vertical_alignment="center"):
        _download("Download the script", "grip_analysis.py", "text/x-python", lambda: script)
        st.caption(f"Run with Python, it prints the same numbers.{beside}")
    with st.expander("Show the script"):
        st.code(script, language="python")


def settings_download(findings: Findings) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        _download("Save the settings", "grip-settings.json", "application/json", findings.analysis.to_json)
        st.caption("Every choice you made. It names your data files, and holds none of their values.")


def _download(label: str, name: str, mime: str, write: Callable[[], str | bytes]) -> None:
    st.download_button(label, write, name, mime, key=name, icon=":material/download:", on_click="ignore")


def restore_panel() -> None:
    # New keys empty the uploaders once their files have been used.
    turn = st.session_state.get(_RESTORED, 0)
    upload = st.file_uploader("Restore from a settings file", key=f"restore_settings_{turn}")
    if st.session_state.pop(_JUST_RESTORED, False):
        st.success("The data and settings are restored. Explain, scans and other long work need running again.")
        show_warnings(workspace().loaded.warnings)  # such as another version of the library
    if upload is None:
        return
    with showing_errors():
        analysis = Analysis.from_json(upload.getvalue())
        files = _gather_files(analysis, turn)
        if files is not None:
            _offer_to_restore(analysis, files)


def _gather_files(analysis: Analysis, turn: int) -> dict[str, InputFile] | None:
    """The files that the analysis names, from those loaded or from an upload. None while one is missing."""
    refs, loaded = analysis.source.file_refs, list(workspace().files.values())
    files = {role: file for role, ref in refs.items() if (file := ref.among(loaded))}
    if wanted := {role: ref for role, ref in refs.items() if role not in files or files[role].sha256 != ref.sha256}:
        uploads = st.file_uploader("Its data files", accept_multiple_files=True, key=f"restore_files_{turn}")
        given = _with_contents([InputFile(upload.name, upload.getvalue()) for upload in uploads])
        files |= {role: file for role, ref in wanted.items() if (file := ref.among(given))}
    for role in (role for role in refs if role not in files):
        parts = f", which is made of {listing(refs[role].parts)}" if refs[role].parts else ""
        st.info(literal(f"These settings need the {ROLES[role]} {quoted(refs[role].name)}{parts}: add it above."))
    return files if len(files) == len(refs) else None


def _with_contents(files: list[InputFile]) -> list[InputFile]:
    """The settings may name an archive, or files inside it."""
    return [*files, *(inner for file in files if is_archive(file) for inner in unpack(file).files)]


def _offer_to_restore(analysis: Analysis, files: dict[str, InputFile]) -> None:
    changed = [ref.name for role, ref in analysis.source.file_refs.items() if files[role].sha256 != ref.sha256]
    for name in changed:
        st.warning(
            f"{literal(quoted(name))} has changed since these settings were saved (its checksum differs), so the "
            "results may differ. Add the original above, or go on with this one."
        )
    label = "Restore with the changed files" if changed else "Restore this analysis"
    kind: Literal["primary", "secondary"] = "secondary" if changed else "primary"
    arguments = (analysis, files, bool(changed))
    st.button(label, "restore", "Replaces the current data and settings.", _try_to_restore, arguments, type=kind)
    if refusal := st.session_state.pop(_REFUSAL, None):
        show_error(refusal)


def _try_to_restore(analysis: Analysis, files: dict[str, InputFile], changed: bool) -> None:
    try:
        _restore(analysis, files, changed)
    except InputError as error:
        st.session_state[_REFUSAL] = str(error)
    except MemoryError:
        st.session_state[_REFUSAL] = "The computer ran out of memory while reading the data."
    else:
        st.session_state[_RESTORED] = st.session_state.get(_RESTORED, 0) + 1
        st.session_state[_JUST_RESTORED] = True


def _restore(analysis: Analysis, files: dict[str, InputFile], changed: bool) -> None:
    loaded, settings = load(analysis.source.with_files(files), files), analysis.settings
    if changed and settings.set_name in loaded.sets:
        settings = replace(settings, group=loaded.members(str(settings.set_name)))
    test_options(loaded.dataset, settings)  # refuses an unknown model, option or column
    workspace().use(loaded, files, settings)
    use_scan_settings(analysis.scan)
    use_explain_settings(analysis.explain)
