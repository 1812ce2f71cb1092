"""What the checks find, as facts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

# The worst first.
KINDS = (
    *("copies", "sex", "label", "replicates", "confounded", "shallow", "outlier"),
    *("cluster", "pairing", "driver", "depth"),
)
KINDS_WITH_SUSPECTS = ("copies", "sex", "label", "shallow", "outlier")

Action = Literal["leave out", "relabel", "add covariate", "take as clusters", "add up"]


@dataclass(frozen=True)
class Remedy:
    """A change that would answer a concern. The checks never make it.

    Parameters
    ----------
    action : {"leave out", "relabel", "add covariate", "take as clusters", "add up"}
    samples : tuple of str
        Those to leave out.
    variable : str, optional
        The covariate or the clusters.
    labels : tuple of (str, str, str)
        A sample, a variable and its new value, for each label to change.
    groups : tuple of tuple of str
        The samples to add up, a group for each library.

    Examples
    --------
    >>> Remedy("add covariate", variable="donor").variable
    'donor'
    """

    action: Action
    samples: tuple[str, ...] = ()
    variable: str | None = None
    labels: tuple[tuple[str, str, str], ...] = ()
    groups: tuple[tuple[str, ...], ...] = ()

    @property
    def entries(self) -> tuple[str, ...]:
        """What to add to the option that applies it: `drop_samples`, `relabel`, `add_up`, or the variables' roles."""
        if self.action == "relabel":
            return tuple(f"{sample}:{variable}={level}" for sample, variable, level in self.labels)
        return (self.variable,) if self.variable else self.samples or tuple("+".join(group) for group in self.groups)


@dataclass(frozen=True, eq=False)
class Concern:
    """One thing about the samples that needs attention.

    Parameters
    ----------
    kind : str
        "copies", "sex", "label", "replicates", "confounded", "shallow", "outlier", "cluster", "pairing", "driver" or
        "depth".
    severity : {"warning", "note"}
        A warning could change the answer.
    samples : tuple of str
        Those that it is about.
    variable : str, optional
        The sheet's variable that it is about.
    evidence : mapping
        The figures behind it, which depend on the kind.
    remedies : tuple of Remedy
        The most likely first.
    scores : Series, optional
        The measure that shows it, by sample.

    Examples
    --------
    >>> Concern("outlier", "warning", samples=("s7",)).samples
    ('s7',)
    """

    kind: str
    severity: Literal["warning", "note"]
    samples: tuple[str, ...] = ()
    variable: str | None = None
    evidence: Mapping[str, Any] = field(default_factory=dict)
    remedies: tuple[Remedy, ...] = ()
    scores: pd.Series | None = field(default=None, repr=False)
