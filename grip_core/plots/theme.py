"""One look for every figure.

The colours are Okabe and Ito's colour-blind-safe set, and mid-tones all, so that a figure reads on a light page and
on a dark one without knowing which it is on. Text takes its colour from the page.
"""

import html

import plotly.graph_objects as go

__all__ = ["COLOURS", "PALETTE", "escape", "method_colour", "new_figure", "translucent"]

COLOURS = {
    "blue": "#1F83C4",
    "orange": "#E69F00",
    "green": "#009E73",
    "vermilion": "#D55E00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "grey": "#858D98",
}
PALETTE = tuple(COLOURS.values())
SHAPES = ("circle", "diamond", "square", "triangle-up", "cross", "x", "triangle-down", "star", "pentagon")

# The same meaning has the same colour on every page.
COLOURS |= {
    "primary": COLOURS["blue"],
    "observed": COLOURS["vermilion"],
    "significant": COLOURS["vermilion"],
    "truth": COLOURS["green"],
    "reference": COLOURS["grey"],
}

LOW_TO_HIGH = [[0, COLOURS["blue"]], [0.5, COLOURS["grey"]], [1, COLOURS["orange"]]]  # a scale for a sample's number

_METHOD_COLOURS = {
    "GRIP": COLOURS["blue"],
    "GRIP (paper)": COLOURS["sky"],
    "ZC": COLOURS["vermilion"],
    "JM": COLOURS["orange"],
    "NL": COLOURS["purple"],
    "F-test": COLOURS["green"],
}

_GRID = "rgba(133,141,152,0.2)"
_AXIS = {"automargin": True, "zeroline": False, "gridcolor": _GRID, "linecolor": _GRID}
_CLEAR = "rgba(0,0,0,0)"
# The app lays its light or dark theme over this. Plotly's own templates are large, and slow to copy into each figure.
_TEMPLATE = {"layout": {"xaxis": _AXIS, "yaxis": _AXIS, "paper_bgcolor": _CLEAR, "plot_bgcolor": _CLEAR}}


def new_figure(x_title: str = "", y_title: str = "", *, height: int = 360) -> go.Figure:
    """An empty figure with titled axes. Pass any user text in a title through `escape`.

    Parameters
    ----------
    height : int
        In pixels.

    Examples
    --------
    >>> new_figure("Dose", height=200).layout.xaxis.title.text
    'Dose'
    """
    return go.Figure(
        layout={
            "template": _TEMPLATE,
            "colorway": PALETTE,
            "height": height,
            # Roomy enough for most figures: each margin that Plotly has to widen costs it a second drawing.
            "margin": {"l": 64, "r": 30, "t": 44, "b": 52},
            # In the right margin, where it can't cover a long legend.
            "modebar": {
                "orientation": "v",
                "bgcolor": _CLEAR,
                "color": COLOURS["grey"],
                "activecolor": COLOURS["primary"],
            },
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
            "hoverlabel": {"namelength": -1},
            "xaxis": {"title": {"text": x_title, "standoff": 10}},
            "yaxis": {"title": {"text": y_title, "standoff": 10}},
        }
    )


def escape(text: object) -> str:
    """User text as Plotly must be given it: ticks, legends and hovers are read as HTML.

    Examples
    --------
    >>> escape("<b>x</b>")
    '&lt;b&gt;x&lt;/b&gt;'
    """
    return html.escape(str(text), quote=False)


def short_label(text: object, longest: int = 26) -> str:
    """`escape`, for a name that has to fit beside an axis."""
    text = str(text)
    return escape(text if len(text) <= longest else f"{text[: longest - 1]}…")


def short(text: object, longest: int = 36) -> str:
    """User text for Plotly, on one line. The middle is cut, since long names often differ only at their ends."""
    text, tail = " ".join(str(text).split()), longest // 3
    return escape(text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}")


def method_colour(name: str) -> str:
    """The colour that a testing method has in every figure.

    Parameters
    ----------
    name : str
        Such as "GRIP" or "ZC". Any other name is grey.

    Examples
    --------
    >>> method_colour("GRIP")
    '#1F83C4'
    """
    return _METHOD_COLOURS.get(name, COLOURS["grey"])


def translucent(colour: str, opacity: float = 0.18) -> str:
    """A "#rrggbb" colour made see-through, for bands and fills.

    Parameters
    ----------
    opacity : float
        From 0 to 1.

    Examples
    --------
    >>> translucent("#FF0000", 0.5)
    'rgba(255,0,0,0.5)'
    """
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
