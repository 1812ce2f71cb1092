"""Why a draft didn't load and the widgets that answer it; or else that the data are ready, and the way on."""

from functools import partial

import numpy as np
import streamlit as st

from grip_core.analysis import Loaded
from grip_core.data import ChoiceNeeded, Dataset, Preparation, Reading, SetMatch
from grip_core.errors import InputError
from grip_core.experiment.features import SampleBasis
from grip_core.experiment.outcomes import code_outcome
from grip_core.options import AUTO
from grip_core.resources import APP_ROOT
from grip_core.ui.controls.evidence_link import link_to_evidence
from grip_core.ui.data_page.controls import offer_survival, pick, pick_design, pick_event, pick_outcome, pick_pair
from grip_core.ui.data_page.design import describe_design, show_design
from grip_core.ui.data_page.draft import SETS_OPTIONS, Draft
from grip_core.ui.frame.shell import show_error
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal, show_warnings
from grip_core.wording import counted, listing, quoted

_MOST_PAIRS = 4
_TRANSFORMS = {"counts": ("counts", "Prepare them as counts"), "intensities": ("log2", "Take log2")}
_AUTOMATIC_STEPS = {
    ("transform", "counts"): "**These are RNA-seq counts,** so they were normalised by TMM and logged, without {low} "
    "too low to tell anything.",
    ("transform", "log2"): "**The values were not logged,** so their log2 was taken.",
    ("normalise", "median"): "**The samples' overall levels differed,** so they were evened out by the median ratio.",
    ("missing", "low"): "**Values go missing where they are low,** so the gaps were filled with low values.",
}
_LEAST_FIT = 0.05  # of the library's genes or of the features, whichever are fewer


def show_problem(draft: Draft) -> None:
    """A library that doesn't fit the data is no fault of the user's, and is spoken of beside its picker."""
    if draft.error is not None:
        _show_data_problem(draft, draft.error)
    elif draft.sets_error is not None and draft.source.sets is not None:
        _say(draft.sets_error)
        if isinstance(draft.sets_error, ChoiceNeeded):
            _answer(draft, draft.sets_error)


def _say(error: InputError) -> None:
    if isinstance(error, ChoiceNeeded):
        st.info(literal(error), icon=":material/help:")
    else:
        show_error(error)


def _show_data_problem(draft: Draft, error: InputError) -> None:
    _say(error)
    if isinstance(error, ChoiceNeeded) and error.survival_pairs:
        with st.container(horizontal=True):
            for rank, pair in enumerate(error.survival_pairs[:_MOST_PAIRS]):
                offer_survival(draft, pair, is_first=rank == 0)
    # With no reading there are no other controls, so earlier answers stay here, where they can be changed.
    asked = [
        question
        for option, question in draft.questions.items()
        if question is error or (draft.reading is None and option not in SETS_OPTIONS)
    ]
    controls = [partial(_answer, draft, question) for question in asked if question.option != "design"]
    options, is_unread = draft.source.options, draft.reading is None
    # What was proposed, or chosen in its place, may be what fails.
    is_open = is_unread and bool(draft.proposal or options.design or "outcome" in draft.questions)
    if is_open and "outcome" not in draft.questions:
        controls.append(partial(pick_outcome, draft, "data_answer_outcome"))
    if is_unread and draft.outcome is not None and "event" not in draft.questions:
        controls.append(partial(pick_event, draft, "data_answer_event"))
    if is_open or options.design:
        controls.append(partial(pick_design, draft, "data_answer_design"))
    if is_unread and options.covariates and "covariates" not in draft.questions:
        controls.append(partial(pick, draft, "covariates", draft.variables, key="data_answer_covariates"))
    for place, control in zip(st.columns(max(len(controls), 3)), controls, strict=False):
        with place:
            control()
    if draft.choices:
        st.button("Undo all my choices", "data_undo", icon=":material/restart_alt:", on_click=draft.start_again)


def _answer(draft: Draft, question: ChoiceNeeded) -> None:
    option, key = question.option, f"data_answer_{question.option}"
    if option == "outcome":
        pick_outcome(draft, key)
    elif option == "compare":
        pick_pair(draft, question.choices, key)
    else:
        pick(draft, option, question.choices, key=key, placeholder="Choose")


def show_summary(loaded: Loaded, draft: Draft) -> None:
    dataset = loaded.whole_design or loaded.dataset
    try:
        of_outcome = () if dataset.design else _outcome_warnings(dataset)
    except InputError as error:
        show_error(error)
        return
    warnings = (*dataset.warnings, *of_outcome, *loaded.warnings, *_misfit_warnings(loaded))
    sizes = f"{counted(dataset.n_samples, 'sample')} × {counted(dataset.n_features, 'feature')}"
    covariates = loaded.source.options.covariates
    adjusted = f" It is adjusted for {literal(listing(covariates))}." if covariates else ""
    question = describe_design(draft) if dataset.design else f"The outcome is {literal(dataset.outcome_coding)}."
    lines = [f"**Ready: {sizes}.** {question}{adjusted}", _describe_sets(loaded)]
    if clusters := workspace().settings.cluster_column:
        lines.append(f"Samples that share a value of {literal(quoted(clusters))} are taken as a cluster.")
    with st.container(border=True, key="data_ready"):
        st.markdown("  \n".join(filter(None, lines)))
        is_answerable = not dataset.design or show_design(draft, dataset)
        _show_automatic_steps(draft, dataset)
        show_warnings(warnings)
        link_to_evidence(dataset)
        with st.container(horizontal=True, vertical_alignment="center"):
            has_remedy = dataset.reading is not None and _offer_remedies(draft, dataset, dataset.reading)
            _ways_on(loaded, is_next=is_answerable and not has_remedy)


def _show_automatic_steps(draft: Draft, dataset: Dataset) -> None:
    """What was done because the data showed the need, each with a way to undo it."""
    low = counted(len(dataset.normalisation.dropped) if dataset.normalisation else 0, "gene")
    for (name, value), sentence in _AUTOMATIC_STEPS.items():
        if getattr(draft.source.preparation, name) == AUTO and getattr(dataset.preparation, name) == value:
            undo = partial(draft.change_preparation, **{name: getattr(Preparation(), name)})
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                st.markdown(sentence.format(low=low), width="content")
                st.button("Undo", f"data_undo_{value}", on_click=undo, icon=":material/undo:", type="tertiary")


def _outcome_warnings(dataset: Dataset) -> tuple[str, ...]:
    """What every result will say of a tiny class or few events."""
    intercept = np.full((dataset.n_samples, 1), dataset.n_samples**-0.5)
    return code_outcome(dataset.outcome, SampleBasis(dataset.features.index, intercept)).warnings


def _offer_remedies(draft: Draft, dataset: Dataset, reading: Reading) -> bool:
    """A button for each warning that one click can mend. Returns whether there is any."""
    pairs = [pair for pair in reading.survival_pairs if reading.event is None and reading.outcome in pair][:2]
    for place, pair in enumerate(pairs):
        offer_survival(draft, pair, is_first=place == 0 and pair.time == reading.outcome)
    is_due = any(pair.time == reading.outcome for pair in pairs)
    if reading.scale and dataset.preparation.transform == "none":
        transform, label = _TRANSFORMS[reading.scale]
        st.button(label, "data_remedy", type="primary", on_click=lambda: draft.change_preparation(transform=transform))
        is_due = True
    return is_due


def _ways_on(loaded: Loaded, *, is_next: bool) -> None:
    label = "Find the pathways and key genes" if loaded.sets else "Find the key genes"
    if st.button(
        "See the whole experiment" if loaded.dataset.design else label,
        "data_explain",
        icon=":material/arrow_forward:",
        type="primary" if is_next else "secondary",
    ):
        st.switch_page(APP_ROOT / "pages" / "explain.py")
    st.page_link(APP_ROOT / "pages" / "test_a_group.py", label="Test a group", icon=":material/arrow_forward:")


def _describe_sets(loaded: Loaded) -> str | None:
    """Markdown that says which sets are in use, and what became of their IDs."""
    if loaded.match is None:
        return None if loaded.source.kind == "simulation" else "No gene sets are in use."
    origin = (
        loaded.library.title if loaded.library else loaded.source.sets.name if loaded.source.sets else "the example"
    )
    return f"{counted(len(loaded.sets), 'gene set')} from {literal(origin)}, with {_counts(loaded.match)}."


def _misfit_warnings(loaded: Loaded) -> tuple[str, ...]:
    """Another species, or other features than genes, can match a library here and there by chance."""
    if loaded.library is None or (match := loaded.match) is None:
        return ()
    if len(match.links) >= _LEAST_FIT * min(len(match.links) + len(match.lost), loaded.dataset.n_features):
        return ()
    return (
        f"{loaded.library.title} has only {counted(len(match.links), 'gene')} in common with these data, perhaps by "
        "chance. The libraries fit human and mouse genes: for anything else, drop gene sets of your own.",
    )


def _counts(match: SetMatch) -> str:
    total = len(match.links) + len(match.ambiguous) + len(match.lost)
    if len(match.exact) == total:
        return f"{counted(total, 'ID')}, all in the matrix"
    return (
        f"{counted(total, 'ID')}: {len(match.exact):,} exact, {len(match.mapped):,} mapped, "
        f"{len(match.ambiguous):,} ambiguous, {len(match.lost):,} lost"
    )
