"""`grip calibrate`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from grip_core.cli.commands.explain import ExplainMethodOptions
from grip_core.cli.console import progress_bar, say
from grip_core.cli.options import GroupOptions, MethodOptions, SourceOptions, open_analysis
from grip_core.cli.options.flags import given, option, switch, with_option_groups
from grip_core.cli.outputs import OutputOptions, say_json, say_remarks, say_table

if TYPE_CHECKING:
    from grip_core.report.findings import Findings
    from grip_core.simulation.calibration import Check

_PANEL = "Calibration"


@dataclass(frozen=True)
class CalibrationOptions:
    runs: Annotated[
        int | None, option(_PANEL, "--runs", "N", "Simulated outcomes for each signal (default: 500 at α = 0.05).")
    ] = None
    workers: Annotated[int | None, option(_PANEL, "--workers", "N", "Cores to use (default: all).")] = None
    explain: Annotated[
        bool, switch(_PANEL, "--explain", "Check the three steps of grip explain for this set, in place of grip test.")
    ] = False


@with_option_groups
def command(
    data: SourceOptions, group: GroupOptions, method: MethodOptions, check: CalibrationOptions, output: OutputOptions
) -> None:
    """Measure a test's false-positive rate and power on your own features, with simulated outcomes."""
    from grip_core.analysis.running import plan_check
    from grip_core.report.findings import Findings
    from grip_core.report.summary import summary
    from grip_core.simulation.calibration import Calibration

    files = output.check(data, group.group_file)
    if check.explain:
        ExplainMethodOptions(**vars(method)).check()
    loaded, analysis = open_analysis(data, group, method)
    if check.explain:
        # Explain keeps its own draws and level.
        changes: dict[str, Any] = given(method, ["draws"]) | ({} if group.alpha is None else {"fdr": group.alpha})
        analysis = replace(analysis, explain=replace(analysis.explain, **changes))
    plan = plan_check(loaded.dataset, analysis.settings, analysis.explain if check.explain else None)
    with progress_bar("Simulated outcomes") as progress:
        found = plan.run(check.runs, check.workers, progress)
    if isinstance(found, Calibration):
        name, findings = "grip-calibration", Findings(loaded, analysis, test=found.test, calibration=found)
    else:
        name, findings = "grip-explain-calibration", Findings(loaded, analysis, explain_calibration=found)
    with files.written_after(findings, found.table):
        if output.as_json:
            say_json(summary(name, findings, found.to_dict() | {"set": analysis.settings.set_name}))
        else:
            _say_result(found, findings)
        say_remarks(findings, (), found.warnings, output.as_json)


def _say_result(found: "Check", findings: "Findings") -> None:
    from grip_core.report.wording import describe_group

    steps = findings.explain_calibration
    what = "Explain's three steps for" if steps else "the test of"
    say(f"Checked {what} {describe_group(findings)}, with seed {found.seed}.")
    say(f"{found.verdict}\n{found.advice}\n")
    if steps:
        say("The last step:")
    say_table(found.readable_table)
    if steps:
        say()
        say_table(steps.readable_steps)
        say(f"\n{steps.steps_summary}")
    say(f"\n{found.power_summary}")
    if findings.calibration:
        say(findings.calibration.density_summary)
    say("\nWhat this doesn't cover:")
    for sentence in found.limits:
        say(f"- {sentence}")
