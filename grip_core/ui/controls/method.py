"""The panel that says how to test: the preset, the bounds, the refit, the statistic, the draws and the model."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import streamlit as st

from grip_core.analysis import ModelSpec, Settings
from grip_core.data import Dataset
from grip_core.errors import InputError
from grip_core.inference import Additive, Huber
from grip_core.inference.models import LINKS, MODELS
from grip_core.inference.models.additive import LARGEST_BASIS
from grip_core.options import Option, options_of
from grip_core.options.settings import DRAWS, ModelOptions
from grip_core.options.tuning import BOUND_FIELDS, BOUND_LABELS, Tuning
from grip_core.plots.tuning import binding
from grip_core.ui.controls.binding import (
    bind,
    change_settings,
    change_tuning,
    option_buttons,
    option_widget,
    reset_button,
    setting_control,
    typed_numbers,
)
from grip_core.ui.controls.dependence import block_controls, dependence_controls
from grip_core.ui.controls.hypothesis import null_values_by_feature
from grip_core.ui.controls.sets import covariates_control, sets_picker
from grip_core.ui.frame.shell import folded
from grip_core.ui.frame.state import scores_for, workspace

_HYPOTHESIS_FIELDS = ("group", "set_name", "global_null", "beta0", "alpha")
_DECLARED = options_of(Tuning)
_USUAL_MOST_FACTORS = 20
_REFITS: dict[str, dict[str, Any]] = {
    "Off": {"refit": False, "averaged_refit": False},
    "Once": {"refit": True, "averaged_refit": False},
    "Averaged": {"refit": True, "averaged_refit": True},
}

_PURPOSES = {
    "linear": "Suits measurements and two classes, and is the only model for survival or more classes. Start here.",
    "huber": "For measurements with outliers: large residuals are clipped.",
    "logistic": "For two classes, when β is wanted as a log odds ratio.",
    "poisson": "For counts; β is a log rate ratio.",
    "link": "The outcome is a known function f of the features' weighted sum u, plus noise.",
    "additive": "Each feature acts through a smooth curve, so U-shaped effects are found too.",
}
_DEFAULTS: dict[str, Any] = {"threshold": Huber().threshold, **vars(Additive())}


@dataclass(frozen=True)
class Fitted:
    """What a test has shown of its tuning. Empty where there is no one test, as before a scan."""

    automatic: dict[str, float] = field(default_factory=dict)
    diagnostics: pd.DataFrame | None = None


def method_controls() -> None:
    """How to test, for a page with no one group to show the tuning of. Call it before reading the settings."""
    preset_control()
    folded("Bounds η, μ and λ", "bounds", lambda: bound_controls(Fitted()))
    _shared_sections(Fitted)
    folded("Dependent samples", "dependence", dependence_controls)
    reset_control()


def slider_controls() -> None:
    """The bounds, resting at the current test's automatic values, and the blocks. Runs that test if need be."""
    preset_control()
    with st.container(gap="xsmall"):
        if workspace().settings.global_null:
            st.caption("With no other features to fit, there are no bounds to tune.")
        elif not workspace().settings.has_group:
            st.caption("The sliders for η, μ and λ appear once a group is chosen.")
        else:
            bound_controls(_current_fit())
    block_controls()


def folded_controls() -> None:
    """The rest of the method, for the page that has `slider_controls`."""
    _shared_sections(_current_fit)
    # Until a group is chosen, the libraries are on offer beside the suggestions.
    if workspace().loaded.source.kind != "simulation" and workspace().settings.has_group:
        folded("Gene sets and covariates", "sets", _data_controls)
    folded("Time order and clusters", "dependence", lambda: dependence_controls(sizes=False))
    if workspace().has_effect_scale:
        folded("β₀ for each feature", "beta0", null_values_by_feature)
    reset_control()


def _data_controls() -> None:
    sets_picker()
    covariates_control()


def _shared_sections(fit: Callable[[], Fitted]) -> None:
    folded(DRAWS, "bootstrap", bootstrap_controls)
    folded("Refit and factors", "factors", lambda: fitting_controls(fit()))
    folded("Model", "model", lambda: model_controls(workspace().settings, workspace().loaded.dataset))


def reset_control() -> None:
    defaults = {name: value for name, value in vars(Settings()).items() if name not in _HYPOTHESIS_FIELDS}
    st.button(
        "Reset the method",
        "reset_method",
        help="Puts the tuning, model and bootstrap back to their defaults. The group, β₀ and α stay.",
        on_click=lambda: change_settings(**defaults),
        icon=":material/undo:",
        disabled=replace(workspace().settings, **defaults) == workspace().settings,
    )


def _current_fit() -> Fitted:
    """Where the chosen values can't be met, the automatic ones are still found, so that the sliders stay."""
    settings = workspace().settings
    try:
        scores = scores_for(settings)
        return Fitted(scores.automatic, scores.diagnostics)
    except (InputError, MemoryError):
        pass
    try:
        return Fitted(scores_for(replace(settings, tuning=Tuning(preset=settings.tuning.preset))).automatic)
    except (InputError, MemoryError):
        return Fitted()


def bootstrap_controls() -> None:
    in_sight = ("statistic", "scheme")
    for name in in_sight:
        setting_control(name, option_buttons)
    for name, option in options_of(Settings).items():
        if option.panel == DRAWS and name not in in_sight and option.applies(workspace().settings):
            setting_control(name)


def slider_range(name: str, automatic: float) -> tuple[float, float]:
    """The values worth trying for a parameter: from where fits fail, to where it has no more effect."""
    if name == "factors":
        return 0, max(min(_USUAL_MOST_FACTORS, workspace().loaded.dataset.n_samples // 4), 2 * automatic, 1)
    most = {"eta": math.ceil(6 * automatic) / 2, "mu": 6.0, "lambda": 1.0}
    return _DECLARED[name].step or 0, most[name.partition("_")[0]]


def preset_control() -> None:
    tuning = workspace().settings.tuning
    option_buttons(
        _DECLARED["preset"],
        tuning.preset,
        lambda name: change_settings(tuning=Tuning(preset=name, solver=tuning.solver)),
        help=f"{_DECLARED['preset'].full_help} Changing the preset makes the tuning automatic again.",
    )


def bound_controls(fitted: Fitted) -> None:
    """A row for each of η, μ and λ: the outcome's bound beside the group's. Boxes to type in need a row each."""
    for bound in BOUND_LABELS:
        row = st.container(key=f"pair_{bound}").columns(2, wrap=False) if fitted.automatic else [st.container()] * 2
        for place, name in zip(row, (f"{bound}_gamma", f"{bound}_theta"), strict=True):
            with place:
                _parameter_control(name, fitted.automatic.get(name), _describe_binding(name, fitted))


def fitting_controls(fitted: Fitted) -> None:
    tuning = workspace().settings.tuning
    refit = next(name for name, fields in _REFITS.items() if replace(tuning, **fields) == tuning)
    st.segmented_control(
        _DECLARED["refit"].label,
        list(_REFITS),
        default=refit,
        required=True,
        width="stretch",
        help=f"{_DECLARED['refit'].full_help} {_DECLARED['averaged_refit'].full_help}",
        **bind("refit", refit, lambda name: change_tuning(**_REFITS[name])),
    )
    _parameter_control("factors", fitted.automatic.get("factors"), "")
    for name in _DECLARED:
        if name not in (*BOUND_FIELDS, "preset", "refit", "averaged_refit", "factors"):
            _tuning_control(_DECLARED[name], getattr(tuning, name))


def _tuning_control(option: Option, value: Any) -> None:
    def apply(new: Any) -> None:
        change_tuning(**{option.name: new})

    option_widget(option, value, apply)
    if value != option.default:
        reset_button(option.name, option.shown(option.default).lower(), lambda: apply(option.default))


def _parameter_control(name: str, automatic: float | None, status: str) -> None:
    """A slider that rests at the automatic value; a box to type in, where that value isn't known."""
    option, chosen = _DECLARED[name], getattr(workspace().settings.tuning, name)

    def apply(value: float | None) -> None:
        change_tuning(**{name: value})

    with st.container(gap=None):
        if chosen == math.inf:
            st.markdown(f"{option.label}: none")
        elif automatic is None:
            option_widget(option, chosen, apply, f"{name}_typed")
        else:
            value = option.kind(automatic if chosen is None else chosen)
            low, high = map(option.kind, slider_range(name, automatic))
            bound: dict[str, Any] = {"step": option.step, "help": option.full_help, **bind(name, value, apply)}
            st.slider(option.label, min(low, value), max(high, value), value, **bound)
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap=None, key=f"status_{name}"):
            mode = "Auto" if chosen is None and automatic is not None else ""
            st.caption(" · ".join(filter(None, [mode, status])))
            if chosen is not None:
                st.button("Reset", f"reset_{name}", on_click=apply, args=(None,), type="tertiary")


def _describe_binding(name: str, fitted: Fitted) -> str:
    found = None if fitted.diagnostics is None else binding(fitted.diagnostics, name)
    if found is None:
        return ""
    if found.binds_in:
        return "shapes the fit"
    return f"no effect above {found.binds_below:.2f}" if round(found.binds_below, 2) > 0 else "no effect at any value"


def model_controls(settings: Settings, dataset: Dataset) -> None:
    name, options = settings.model.name, _DEFAULTS | dict(settings.model.options)
    names = list(dict.fromkeys([*(MODELS if workspace().has_effect_scale else ["linear"]), name]))
    st.selectbox(
        "Model",
        names,
        names.index(name),
        format_func=lambda key: MODELS.get(key, key),
        help="How the outcome depends on the features.",
        **bind("model_name", name, _change_model),
    )
    st.caption(_PURPOSES.get(name, ""))
    if name == "huber":
        _option_control("threshold", options)
    elif name == "poisson":
        _exposure(options, dataset)
    elif name == "link":
        _option_control("link", options, LINKS, format_func=lambda key: LINKS[key].title if key in LINKS else str(key))
    elif name == "additive":
        _additive_controls(options, dataset)


def offer_linear_model() -> None:
    """Under a refusal: a way out, where the outcome or an option goes only with the linear model."""
    settings = workspace().settings
    needs_it = settings.scheme == "permutation" or settings.tuning.averaged_refit or not workspace().has_effect_scale
    if needs_it and settings.model.name != "linear":
        st.button("Use the linear model", "use_linear", on_click=_change_model, args=("linear",), type="primary")


def _additive_controls(options: dict[str, Any], dataset: Dataset) -> None:
    _option_control("family", options)
    if options["family"] == "poisson":
        _exposure(options, dataset)
    _option_control("basis_size", options, range(1, LARGEST_BASIS + 1))
    f0 = options["f0"]
    typed = ", ".join(map(str, f0 if isinstance(f0, tuple) else [] if f0 is None else [f0]))
    option_widget(replace(options_of(ModelOptions)["f0"], default=""), typed, _change_null_curve, "model_f0")
    _option_control("statistic", options)
    _option_control("smoothness", options)


def _exposure(options: dict[str, Any], dataset: Dataset) -> None:
    _option_control("exposure", options, list(dataset.sample_table.select_dtypes("number")))


def _option_control(name: str, options: dict[str, Any], offered: Iterable[Any] | None = None, **own: Any) -> None:
    option, value = replace(options_of(ModelOptions)[name], default=_DEFAULTS.get(name)), options.get(name)
    if option.kind is float:  # A settings file may hold anything, which the model will refuse by name.
        value = float(value) if isinstance(value, int | float) else None
    option_widget(option, value, lambda new: _change_option(name, new), f"model_{name}", offered, **own)


def _change_model(name: str) -> None:
    change_settings(model=ModelSpec(name, (("link", "model4"),) if name == "link" else ()))


def _change_option(name: str, value: Any) -> None:
    model = workspace().settings.model
    options = dict(model.options) | {name: value}
    if name == "family" and value != "poisson":
        options.pop("exposure", None)
    changed = tuple((key, value) for key, value in options.items() if value not in (None, _DEFAULTS.get(key)))
    change_settings(model=ModelSpec(model.name, changed))


def _change_null_curve(text: str) -> None:
    coefficients = typed_numbers(text, "The null curve", "0, 0.5")
    _change_option("f0", coefficients if any(coefficients) else None)
