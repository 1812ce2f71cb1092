"""The models, each of which only makes scores, and making one by name. Nothing typed is ever run as code."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from grip_core.errors import InputError
from grip_core.inference.models.additive import Additive
from grip_core.inference.models.families import LINKS
from grip_core.inference.models.huber import Huber
from grip_core.inference.models.known_link import Link, Logistic, Poisson
from grip_core.inference.models.linear import Linear
from grip_core.inference.scores import Model
from grip_core.wording import listing

__all__ = ["LINKS", "MODELS", "Additive", "Huber", "Linear", "Link", "Logistic", "Model", "Poisson", "make_model"]

MODELS = {
    "linear": "Linear",
    "huber": "Robust (Huber)",
    "logistic": "Logistic (two classes)",
    "poisson": "Poisson (counts)",
    "link": "Known link",
    "additive": "Additive (curves)",
}


def _named_link(link: Any = None) -> Link:
    if not isinstance(link, str) or link not in LINKS:
        given = "" if link is None else f", not {link!r}"
        raise InputError(f"The link model needs a link, one of {listing(LINKS, len(LINKS))}{given}.")
    return Link(LINKS[link].f, LINKS[link].derivative)


_MAKERS: dict[str, tuple[Callable[..., Model], tuple[str, ...]]] = {
    "linear": (Linear, ()),
    "huber": (Huber, ("threshold",)),
    "logistic": (Logistic, ()),
    "poisson": (Poisson, ("exposure",)),
    "link": (_named_link, ("link",)),
    "additive": (Additive, ("family", "basis_size", "f0", "statistic", "smoothness", "exposure")),
}


def make_model(name: str, options: Mapping[str, Any] | None = None, columns: pd.DataFrame | None = None) -> Model:
    """Build a model from values that can be typed or saved.

    Parameters
    ----------
    name : str
        "linear", "huber", "logistic", "poisson", "link" or "additive".
    options : mapping, optional
        The model's fields; but `link` is a name, such as "softplus", and `exposure` names one of `columns`. An option
        that is None takes its default.
    columns : DataFrame, optional
        A row for each sample.

    Examples
    --------
    >>> make_model("huber", {"threshold": 2})
    Huber(threshold=2.0)
    """
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"The model must be one of {listing(MODELS, len(MODELS))}, not {name!r}.")
    make, known = _MAKERS[name]
    given = {key: value for key, value in dict(options or {}).items() if value is not None}
    for key in given:
        if key not in known:
            owners = " or ".join(other for other, (_, keys) in _MAKERS.items() if key in keys)
            advice = f"; choose the {owners} model" if owners else ""
            raise InputError(f"The {name} model has no option '{key}'{advice}.")
    if "exposure" in given:
        given["exposure"] = _exposure_column(given["exposure"], pd.DataFrame() if columns is None else columns)
    return make(**given)


def _exposure_column(name: Any, columns: pd.DataFrame) -> Any:
    if not isinstance(name, str) or name not in columns:
        raise InputError(f"The exposure column {name!r} is not among the samples' columns ({listing(columns, 10)}).")
    values = pd.to_numeric(columns[name], errors="coerce").astype(float)
    if (bad := values.index[~(values > 0)]).size:
        raise InputError(f"The exposure column '{name}' needs a number above 0 for sample {listing(bad)}.")
    return values.to_numpy()
