"""The widgets that choose and edit a scenario."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from grip_core.simulation import SCENARIOS, Scenario
from grip_core.simulation.scenario import CHOICES, NUMBERS, WHOLE_NUMBERS, idle_fields, most_nonzeros, required_by
from grip_core.ui.controls.binding import bind
from grip_core.ui.frame.state import workspace

_LABELS = {
    "design": "How the features relate",
    "signal": "Signal outside the group",
    "signal_shape": "Shape of that signal",
    "placement": "Which features are tested",
    "departure": "Departure from the null",
    "effect_shape": "Shape of the effect",
    "noise": "Noise",
    "outcome": "Outcome",
}
_HELP = {
    "p": "All the features, tested or not.",
    "d": "The size of the tested group.",
    "sparsity": "How many features carry the signal. A small s is a sparse model, a large s a dense one.",
    "effect": "The tested coefficients differ from their null value by h/√n. At 0 the null hypothesis is true.",
    "correlation": "Between neighbours (Toeplitz) or between all pairs; with factors, the share that they explain.",
    "strength": "The length of the coefficient vector, however many features share it.",
    "design_df": "Fewer degrees of freedom give wilder values.",
    "noise_df": "Fewer degrees of freedom give wilder values; at 2 or below the variance is infinite.",
    "noise": "Heteroskedastic noise is larger where the first tested feature is far from 0.",
    "feature_autocorrelation": "The correlation of each sample's features with the previous sample's.",
    "noise_autocorrelation": "The correlation of each sample's noise with the previous sample's.",
    "cluster_size": "1 means no clusters.",
    "cluster_correlation": "The share of the variance of features and noise that a cluster has in common.",
}
# The usual range and the step; a slider widens to take in a value beyond it.
_SLIDERS = {
    "effect": (0.0, 10.0, 0.1),
    "correlation": (0.0, 0.95, 0.05),
    "feature_autocorrelation": (0.0, 0.95, 0.05),
    "noise_autocorrelation": (0.0, 0.95, 0.05),
    "cluster_correlation": (0.0, 0.95, 0.05),
    "censoring": (0.0, 0.95, 0.05),
    "censoring_dependence": (0.0, 3.0, 0.25),
    "smallest_class": (0.05, 1.0, 0.05),
}


def scenario_controls(current: Scenario, key: str, varied: Collection[str] = (), narrow: bool = False) -> Scenario:
    """Draw the widgets and return their scenario; an impossible one raises `InputError` once all are drawn.

    The widgets start from `current`, and again whenever it changes. The fields in `varied` are greyed out.
    `narrow` stacks the widgets, for a side panel.
    """
    form = _Form(key, _draft(current, key), varied, narrow)
    form.scenario_picker()
    form.row("n", "p", "d")
    form.row(*form.relevant("sparsity", "effect", "correlation"))
    with st.expander("Features, signal and noise", expanded=form.values["name"] == "custom"):
        form.row(*form.relevant("design", "design_factors", "design_df", "placement"))
        form.row(*form.relevant("signal", "strength", "signal_shape"))
        form.row("departure", "effect_shape")
        form.null_value()
        form.row("outcome", *form.relevant("noise", "noise_sd", "noise_df"))
        if of_outcome := form.relevant("censoring", "censoring_dependence", "classes", "smallest_class"):
            form.row(*of_outcome)
        form.row("noise_autocorrelation", "feature_autocorrelation")
        form.row(*form.relevant("cluster_size", "cluster_correlation"))
    return Scenario.from_dict(form.values)


def _draft(current: Scenario, key: str) -> dict[str, Any]:
    """The values being edited. They live outside the widgets, which forget theirs on a page switch or a reload."""
    state = workspace().results
    if state.get(f"{key}-given") != current:
        state[f"{key}-given"] = current
        state[f"{key}-draft"] = current.to_dict()
    return state[f"{key}-draft"]


@dataclass
class _Form:
    key: str
    values: dict[str, Any]
    varied: Collection[str]
    narrow: bool

    def scenario_picker(self) -> None:
        if self.values["name"] not in SCENARIOS:
            self.values["name"] = "custom"
        self._choice("name", "Scenario", {name: preset.title for name, preset in SCENARIOS.items()})
        st.caption(SCENARIOS[self.values["name"]].description)

    def relevant(self, *names: str) -> list[str]:
        return [name for name in names if name not in idle_fields(self.values)]

    def row(self, *names: str) -> None:
        is_stacked = self.narrow and not WHOLE_NUMBERS.keys() >= set(names)
        places = (
            [st.container(gap="xsmall")] * len(names)
            if is_stacked
            else st.columns(len(names), vertical_alignment="bottom")
        )
        for place, name in zip(places, names, strict=True):
            with place:
                self._widget(name)

    def null_value(self) -> None:
        st.number_input(
            "Null value β₀",
            -1_000.0,
            1_000.0,
            value=None,
            step=0.1,
            placeholder="The true coefficients, as in Models 1 to 3",
            help="Left empty, the group keeps the coefficients that the signal gives it, and β₀ lies h/√n above them.",
            **self._bound("null_value", clearable=True),
        )

    def _widget(self, name: str) -> None:
        value = self.values[name]
        if name in CHOICES:
            self._choice(name, _LABELS[name], CHOICES[name])
        elif name in WHOLE_NUMBERS:
            label, least, most = WHOLE_NUMBERS[name]
            st.number_input(label, least, most, value, **self._bound(name))
        elif name in _SLIDERS:
            low, high, step = _SLIDERS[name]
            st.slider(NUMBERS[name][0], min(low, value), max(high, value), float(value), step, **self._bound(name))
        else:
            label, low, high = NUMBERS[name]
            st.number_input(label, float(low), float(high), float(value), 0.5, "%g", **self._bound(name))

    def _choice(self, name: str, label: str, titles: Mapping[str, str]) -> None:
        st.selectbox(
            label, list(titles), list(titles).index(self.values[name]), titles.__getitem__, **self._bound(name)
        )

    def _bound(self, name: str, *, clearable: bool = False) -> dict[str, Any]:
        bound = bind(f"{self.key}-{name}", self.values[name], partial(self._take, name), clearable=clearable)
        return bound | {"disabled": name in self.varied} | ({"help": _HELP[name]} if name in _HELP else {})

    def _take(self, name: str, value: Any) -> None:
        values = self.values
        values[name] = value
        if name == "name":
            values.update(SCENARIOS[values["name"]].scenario.to_dict())
        values.update(required_by(values["outcome"]))
        if name in ("p", "d", "signal"):
            values["d"] = min(values["d"], values["p"])
            values["sparsity"] = min(values["sparsity"], most_nonzeros(values["signal"], values["p"], values["d"]))
