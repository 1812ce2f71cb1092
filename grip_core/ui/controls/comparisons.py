"""Which comparison of a design is open. It is the outcome on every page."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import streamlit as st

from grip_core.analysis import Loaded, Source, load
from grip_core.data import InputFile
from grip_core.errors import InputError
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.design import Design
from grip_core.experiment.proposals import propose_comparisons
from grip_core.ui.controls.binding import bind
from grip_core.ui.frame.shell import showing_errors
from grip_core.ui.frame.state import workspace


def load_asking(source: Source, files: Mapping[str, InputFile]) -> Loaded:
    """As `load`, without the controls and comparisons that other samples or covariates have made impossible."""
    loaded = load(with_questions_of(source, Source()), files, workspace().read_cache)
    if not (source.controls or source.comparisons or source.tested):
        return loaded
    design = (loaded.whole_design or loaded.dataset).model_design()
    controls = tuple((name, level) for name, level in source.controls if level in design.levels.get(name, ()))
    comparisons = tuple(one for one in source.comparisons if _is_answerable(design, one))
    tested = source.tested if source.tested and _is_answerable(design, source.tested) else None
    return loaded.asking(replace(loaded.source, controls=controls, comparisons=comparisons, tested=tested))


def with_questions_of(source: Source, other: Source) -> Source:
    return replace(source, controls=other.controls, comparisons=other.comparisons, tested=other.tested)


def _is_answerable(design: Design, comparison: Comparison) -> bool:
    try:
        design.sample_weights(comparison)
    except InputError:
        return False
    return True


def open_comparison(comparison: Comparison | None, listed: Iterable[Comparison] | None = None) -> None:
    """With None, all of them. `listed` replaces those that are asked of the design."""
    space = workspace()
    source = space.loaded.source
    source = replace(source, tested=comparison, comparisons=source.comparisons if listed is None else tuple(listed))
    waited = space.files_wait
    space.use(space.loaded.asking(source), space.files, space.settings)
    space.files_wait = waited


def comparison_picker(comparisons: Iterable[Comparison], everything: str | None) -> None:
    """`everything` is what the choice of no one comparison is called, if there is such a choice."""
    current = workspace().loaded.dataset.comparison
    listed = list(dict.fromkeys([*comparisons, *([current] if current else [])]))
    labels = Counter(one.label for one in listed)
    choices: dict[str, Comparison | None] = {everything: None} if everything else {}
    choices |= {one.label + (f" ({at})" if labels[one.label] > 1 else ""): one for at, one in enumerate(listed, 1)}
    chosen = next((name for name, one in choices.items() if one == current), next(iter(choices)))
    st.selectbox(
        "Comparison",
        list(choices),
        list(choices).index(chosen),
        label_visibility="collapsed",
        filter_mode="contains",
        width=340,
        **bind("comparison", chosen, lambda name: open_comparison(choices[name])),
    )


def tested_comparison_control() -> None:
    """For the pages that test one outcome, where the design has more than two cells."""
    loaded = workspace().loaded
    whole, source = loaded.whole_design or loaded.dataset, loaded.source
    if not whole.design or len(whole.outcome_classes) == 2:
        return
    with st.container(horizontal=True, vertical_alignment="center"), showing_errors():
        st.markdown("Comparison to test", width="content")
        proposed = workspace().memo(
            "proposed",
            (whole.fingerprint, source.controls),
            lambda: propose_comparisons(whole.model_design(dict(source.controls))).proposed,
            keep=1,
        )
        if listed := source.comparisons or proposed:
            comparison_picker(listed, "Any difference between the cells" if listed[1:] else None)
