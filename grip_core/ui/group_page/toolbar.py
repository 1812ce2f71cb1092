"""The line above the result: what the app does and three ways on, or else the controls of a simulation."""

from dataclasses import replace

import streamlit as st

from grip_core.analysis import Loaded, Settings, Source, load
from grip_core.errors import InputError
from grip_core.simulation import SCENARIOS, Scenario, suited_test
from grip_core.ui.controls.binding import bind
from grip_core.ui.controls.scenario import scenario_controls
from grip_core.ui.data_page.link import MAX_SEED
from grip_core.ui.frame.shell import showing_errors
from grip_core.ui.frame.state import Workspace, example, workspace
from grip_core.ui.frame.text import literal

_SET_ASIDE, _LAST_SIMULATED, _FAILED_SEED = "data_set_aside", "last_simulated", "failed_seed"
_FIRST_SCENARIO = Scenario.paper_model(1, effect=2.0)


def show_toolbar() -> None:
    source = workspace().loaded.source
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="ways_in"):
        if source.scenario is None:
            _introduce()
        else:
            _simulation_controls(source.scenario, source.seed)
        _offer_way_back()


def set_aside_and_use(loaded: Loaded, settings: Settings) -> None:
    """Switch to an example or a simulation. What the user was working on stays a click away."""
    space, aside = workspace(), workspace().results.get(_SET_ASIDE)
    source = space.loaded.source
    if source.file_refs or (source.scenario is None and not (aside and aside.loaded.source.file_refs)):
        space.results[_SET_ASIDE] = Workspace(space.loaded, space.settings, space.files)
    space.use(loaded, {}, settings)


def _introduce() -> None:
    st.markdown("GRIP tests whether a group of genes matters to an outcome, given thousands of others.")
    st.page_link("pages/data.py", label="Use my own data", icon=":material/upload_file:")
    example = {"data.example": "influenza"}
    st.page_link("pages/explain.py", label="See an experiment", icon=":material/grid_on:", query_params=example)
    st.button("Simulate", "simulate", on_click=_start_simulating, icon=":material/casino:", type="tertiary")
    st.page_link("pages/learn.py", label="Learn how it works", icon=":material/school:")


def _offer_way_back() -> None:
    source = workspace().loaded.source
    aside: Workspace = workspace().results.get(_SET_ASIDE) or Workspace(example(), example().suggested)
    if source.file_refs:
        workspace().results.pop(_SET_ASIDE, None)  # Newer files replace them, and their memory is wanted.
    if source.scenario is not None or (aside.loaded.source.file_refs and not source.file_refs):
        st.space("stretch")
        st.button(
            "Back to my data" if aside.loaded.source.file_refs else "Back to the example",
            "leave_simulation",
            help=literal(aside.loaded.dataset.name),
            on_click=workspace().use,
            args=(aside.loaded, aside.files, aside.settings),
            icon=":material/undo:",
            type="tertiary",
        )


def _simulation_controls(scenario: Scenario, seed: int) -> None:
    st.session_state[_LAST_SIMULATED] = (scenario, seed)
    names, name = list(SCENARIOS), scenario.name if scenario.name in SCENARIOS else "custom"
    st.selectbox(
        "Scenario",
        names,
        names.index(name),
        format_func=lambda name: SCENARIOS[name].title,
        label_visibility="collapsed",
        width=185,
        **bind("simulated_scenario", name, lambda name: _redraw(SCENARIOS[name].scenario, effect=scenario.effect)),
    )
    st.markdown("Effect h", help="The tested coefficients lie h/√n from β₀. At 0 the null is true.", width="content")
    st.number_input(
        "Effect size h",
        value=scenario.effect,
        step=0.5,
        format="%g",
        label_visibility="collapsed",
        width=130,
        **bind("simulated_effect", scenario.effect, lambda effect: _redraw(scenario, effect=effect)),
    )
    st.button("Draw another", "draw_another", on_click=_draw_another, type="primary", icon=":material/casino:")
    editor = st.popover("Edit", icon=":material/tune:", key="scenario_editor", on_change="rerun")
    if editor.open:
        with editor, st.container(width=520), showing_errors():
            if (edited := scenario_controls(scenario, "group_scenario")) != scenario:
                _use_simulation(edited, seed)
                st.rerun()
    st.caption(f"Seed {seed}", width="content")


def _start_simulating() -> None:
    _simulate(*st.session_state.get(_LAST_SIMULATED, (_FIRST_SCENARIO, Source.seed)))


def _redraw(scenario: Scenario, effect: float) -> None:
    _simulate(replace(scenario, effect=effect), workspace().loaded.source.seed)


def _draw_another() -> None:
    source = workspace().loaded.source
    last = max(source.seed, st.session_state.pop(_FAILED_SEED, 0))
    _simulate(source.scenario or _FIRST_SCENARIO, (last + 1) % (MAX_SEED + 1))


def _simulate(scenario: Scenario, seed: int) -> None:
    """For a button. A draw can fail by chance, with too few events, say."""
    try:
        _use_simulation(scenario, seed)
    except InputError as error:
        st.toast(literal(f"The data of seed {seed} can't be used. {error}"), icon=":material/error:")
        st.session_state[_FAILED_SEED] = seed


def _use_simulation(scenario: Scenario, seed: int) -> None:
    loaded = load(Source("simulation", scenario=scenario, seed=seed))
    set_aside_and_use(loaded, _carried_over(loaded))


def _carried_over(loaded: Loaded) -> Settings:
    """Another draw keeps every setting; another scenario keeps those that don't depend on how the data were made."""
    space, suggested = workspace(), loaded.suggested
    settings, before, now = space.settings, space.loaded.source.scenario, loaded.source.scenario
    if before is None or now is None:
        return suggested
    if (before.outcome, suited_test(before)) != (now.outcome, suited_test(now)):
        suited = {name: getattr(suggested, name) for name in vars(suited_test(now)) if hasattr(suggested, name)}
        settings = replace(settings, **suited)
    if (before.p, before.outcome, space.loaded.suggested.group) != (now.p, now.outcome, suggested.group):
        return replace(settings, group=suggested.group, set_name=None, beta0=suggested.beta0, global_null=False)
    follows = (settings.group, settings.beta0) == (suggested.group, space.loaded.suggested.beta0)
    return replace(settings, beta0=suggested.beta0) if follows and not settings.global_null else settings
