"""`grip check`."""

import shlex
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from grip_core.cli.console import say
from grip_core.cli.options import SourceOptions, open_samples
from grip_core.cli.options.flags import option, switch, with_option_groups
from grip_core.cli.outputs import say_json, say_table

if TYPE_CHECKING:
    from grip_core.data import PreparedData
    from grip_core.experiment.checks import Remedy, SampleCheck

_WIDTH = 110
_SHOWN_VARIABLES = 10
_FLAGS = {
    "leave out": "--drop-samples",
    "relabel": "--relabel",
    "add up": "--add-up",
    "add covariate": "--covariates",
    "take as clusters": "--clusters",
}


@dataclass(frozen=True)
class CheckOptions:
    clusters: Annotated[
        str | None, option("Dependent samples", "--clusters", "COLUMN", "The variable that you take as the clusters.")
    ] = None
    as_json: Annotated[bool, switch("Output", "--json", "Print one JSON object instead of text.")] = False


@with_option_groups
def command(data: SourceOptions, own: CheckOptions) -> None:
    """Look for swapped, failed and repeated samples, and for batches, pairs and clusters. No outcome is needed."""
    from grip_core.data.quality import check_samples

    prepared, _ = open_samples(data, [own.clusters] if own.clusters else [])
    check = prepared.check or check_samples(prepared)
    if own.as_json:
        say_json(_as_object(prepared, check))
    else:
        _say_result(check)


def _as_object(data: "PreparedData", check: "SampleCheck") -> dict[str, Any]:
    from grip_core.report.tables import json_header

    samples = check.components if check.depths is None else check.components.assign(depth=check.depths)
    return {
        **json_header("grip-check"),
        **check.to_dict(),
        "design": list(check.design),
        "n_samples": data.n_samples,
        "n_features": data.n_features,
        "explained": check.explained.to_dict(),
        "associations": check.associations.to_dict("index"),
        "samples": samples.rename_axis("sample").reset_index().to_dict("records"),
        "preparation": list(data.steps),
        "warnings": list(data.warnings),
        "notes": list(data.notes),
    }


def _say_result(check: "SampleCheck") -> None:
    from grip_core.experiment.checks.words import about_samples, describe_remedy, title

    say(check.verdict)
    for concern in check.concerns:
        say(f"\n{concern.severity.capitalize()}: {title(concern)}")
        say(textwrap.indent(textwrap.fill(about_samples(concern), _WIDTH, break_on_hyphens=False), "  "))
        for remedy in concern.remedies:
            say(f"  {describe_remedy(remedy)}: {_flags(remedy)}")
    if not check.has_design:
        say("For the full check of labels, pairs and batches, name the variables that you compare with --design.")
    if len(check.associations):
        shares = check.associations.loc[(check.associations @ check.explained).nlargest(_SHOWN_VARIABLES).index]
        shares.columns = [f"{name} ({share:.0%})" for name, share in check.explained.items()]
        say("\nThe share of each principal component that each variable explains")
        say_table(shares.map("{:.0%}".format).rename_axis("variable"))


def _flags(remedy: "Remedy") -> str:
    return shlex.join(word for entry in remedy.entries for word in (_FLAGS[remedy.action], entry))
