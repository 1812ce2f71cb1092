"""Each declared option reaches its flag, its widget, the settings file and the docstring, and is checked alike."""

import json
import math
from dataclasses import dataclass, fields, replace

import pytest

from grip_core.analysis import Analysis, Source
from grip_core.cli.options import GroupOptions, MethodOptions, SourceOptions
from grip_core.cli.options.method import ManySetsOptions
from grip_core.errors import InputError
from grip_core.inference import STATISTICS, Bootstrap, multiplier_bootstrap
from grip_core.options import Names, check_options, choices, declare, options_of
from grip_core.options.data import Preparation, ReadOptions
from grip_core.options.settings import ModelOptions, ScanSettings, Settings
from grip_core.options.tuning import Tuning
from tests.support.app import AppTest
from tests.support.commands import grip

DECLARING = (ReadOptions, Preparation, Tuning, Settings, ScanSettings, ModelOptions)


@dataclass(frozen=True)
class Made:
    share: float = declare(0.5, "Share", "A share.", above=0, most=1)
    bound: float | None = declare(None, "Bound", "A bound.", above=0, most=math.inf)
    level: float | None = declare(None, "Level", "Any number.")
    count: int = declare(3, "Count", "A count.", least=1)
    names: Names = declare((), "Names", "Some names.")
    way: str = declare("one", "Way", "A way.", choices=choices("one", the_other="The other"))
    on: bool = declare(False, "On", "A switch.")

    def __post_init__(self):
        check_options(self)


def test_values_take_their_declared_type():
    assert repr(Made(1, math.inf, -2, 2.0, ["a", "a", 1], "the-other", 1)) == repr(
        Made(1.0, math.inf, -2.0, 2, ("a", "1"), "the-other", True)
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("share", [0, 1.1, None, math.nan, "0.5", True]),
        ("bound", [0, -math.inf]),
        ("level", [math.inf, math.nan, 10**400]),
        ("count", [0, 1.5, math.inf, None]),
        ("names", [3, None]),
        ("way", ["The other", None, ["one"]]),
        ("on", ["yes", None]),
    ],
)
def test_a_value_out_of_range_is_refused_by_name(name, values):
    for value in values:
        with pytest.raises(InputError, match=f"option {name} must"):
            Made(**{name: value})


@pytest.mark.parametrize("cls", DECLARING)
def test_every_option_has_a_flag_and_is_documented(cls):
    groups = (SourceOptions, GroupOptions, MethodOptions, ManySetsOptions)
    flags = {field.name for group in groups for field in fields(group)}
    for name, option in options_of(cls).items():
        assert name in flags or option.switches
        assert cls is ModelOptions or f"\n{name} : " in cls.__doc__


@pytest.mark.parametrize("cls", [ReadOptions, Preparation, Tuning])
def test_every_field_is_declared(cls):
    assert list(options_of(cls)) == [field.name for field in fields(cls)]


def test_flags_are_laid_over_saved_options():
    flags = SourceOptions(covariates=["age, sex", '"a,b"'], groups=["s1=a, b"], counts=True, max_missing=0.0)
    assert flags.read_options(ReadOptions(outcome="y")) == ReadOptions(
        outcome="y", covariates=("age", "sex", "a,b"), groups=("s1=a, b",)
    )
    saved = Preparation(missing="mean", transform="log2", log_floor=1)
    assert flags.preparation(saved) == Preparation(transform="counts", max_missing=0, missing="mean")
    with pytest.raises(InputError, match="either --log2 or --counts"):
        replace(flags, log2=True).preparation()


@pytest.mark.slow
def test_counts_go_from_a_flag_to_the_settings_the_script_and_the_report(tmp_path):
    files = {flag: tmp_path / flag.strip("-") for flag in ("--save-settings", "--script", "--report")}
    asked = ["test", "--example-name", "geuvadis", "--group", "DDX3Y", "--draws", "99"]
    assert grip(*asked).stderr.count("--counts") == 1
    done = grip(*asked, "--counts", *(str(word) for pair in files.items() for word in pair))
    settings, script, report = (path.read_text("utf-8") for path in files.values())
    assert Analysis.from_json(settings).source.preparation == Preparation(transform="counts")
    assert grip("test", "--settings", str(files["--save-settings"])).stdout == done.stdout
    assert "transform='counts'" in script
    assert "TMM factors" in report


@pytest.mark.parametrize("statistic", STATISTICS)
def test_every_statistic_can_be_saved_and_computed(statistic):
    written = json.loads(Analysis(Source(), Settings(statistic=statistic)).to_json())
    assert written["settings"]["statistic"] == statistic
    scores = [[1.0, 2.0], [1.2, 1.5], [0.8, 2.2], [1.1, 1.9]] * 10
    assert multiplier_bootstrap(scores, bootstrap=Bootstrap(99, statistic=statistic), rng=0).pvalue == 0.01


def page():
    import streamlit as st

    from grip_core.options import options_of
    from grip_core.ui.controls.binding import option_widget

    values = st.session_state["values"]
    for name, option in options_of(st.session_state["declaring"]).items():
        option_widget(option, values[name], lambda new, name=name: values.update({name: new}))


def test_widgets_show_the_values_and_pass_edits_on():
    app = AppTest.from_function(page, default_timeout=30)
    app.session_state["declaring"], app.session_state["values"] = Made, dict(vars(Made(bound=2, names=["a"])))
    app.run()
    assert (app.number_input("bound").value, app.multiselect("names").value) == (2, ["a"])
    app.number_input("bound").set_value(None).run()
    app.number_input("count").set_value(7).run()
    app.selectbox("way").set_value("the-other").run()
    app.toggle("on").set_value(True).run()
    assert Made(**app.session_state["values"]) == Made(count=7, names=["a"], way="the-other", on=True)
