"""What every page starts with, and how it reports bad input."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from grip_core.data import PreparedData
from grip_core.errors import InputError
from grip_core.ui.frame.navigation import ensure_framed
from grip_core.ui.frame.state import PAGE, workspace
from grip_core.ui.frame.text import literal


def start_page(title: str, lead: str | None = None, *, uses_data: bool = True) -> DeltaGenerator:
    """The first line of every page. `lead` is Markdown; a page that ignores the loaded data says `uses_data=False`.

    Returns the place of the line that names the data: a page that loads other data redraws it with `show_loaded_data`.
    """
    ensure_framed()
    st.session_state[PAGE] = title
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="bottom", key="heading"):
        st.title(title, anchor=False, width="content")
        place = st.empty()
    if uses_data:
        show_loaded_data(place)
    if lead:
        st.markdown(lead)
    return place


def show_loaded_data(place: DeltaGenerator, shown: PreparedData | None = None) -> None:
    """`shown` is for a page that can show files which still wait for an outcome."""
    dataset = shown or workspace().loaded.dataset
    samples, features = dataset.features.shape
    summary = f"Data: **{literal(dataset.name)}** · {samples:,} samples × {features:,} features"
    if workspace().files_wait and dataset is workspace().loaded.dataset:
        summary += " · :orange[**your new files are not in use yet**]"
    place.caption(summary, width="content")


def folded(label: str, name: str, draw: Callable[[], object]) -> bool:
    """A section that is drawn only while it is open, and so costs nothing while shut. Returns whether it is open."""
    section = st.expander(label, key=f"{name}_section", on_change="rerun")
    if section.open:
        with section:
            draw()
    return bool(section.open)


@contextmanager
def showing_errors() -> Iterator[None]:
    """Show bad input as a message, and carry on after the block."""
    try:
        yield
    except InputError as error:
        show_error(error)
    except MemoryError:
        show_error("The computer ran out of memory; try fewer features or a smaller group.")


def show_error(error: object) -> None:
    st.error(literal(error), icon=":material/error:")
