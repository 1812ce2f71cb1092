"""The samples' cells under a design: each combination of its variables' levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from grip_core.data.log import Log
from grip_core.data.samples.outcome import FinalOutcome, describe_classes
from grip_core.data.samples.selection import Selection
from grip_core.data.samples.variables import Variable
from grip_core.errors import InputError
from grip_core.experiment.categories import indicators
from grip_core.experiment.comparison import cell_name
from grip_core.experiment.levels import find_control
from grip_core.wording import listing, quoted


@dataclass(frozen=True)
class Cells:
    """The design's variables, for each sample of the matrix. There are none for data without a design."""

    variables: tuple[Variable, ...]

    def as_numbers(self, rows: np.ndarray) -> list[np.ndarray]:
        """An indicator of each cell that these samples fill."""
        return list(indicators(self.of(rows).codes).T) if self.variables else []

    def of(self, rows: np.ndarray) -> pd.Categorical:
        """Each of these samples' cell, such as "wt · IR", in the order of the levels."""
        places = [pd.Index(variable.levels).get_indexer(pd.Index(variable.texts[rows])) for variable in self.variables]
        _, firsts, codes = np.unique(np.column_stack(places), axis=0, return_index=True, return_inverse=True)
        levels = [[variable.texts[rows[first]] for variable in self.variables] for first in firsts]
        names = [cell_name(tuple(cell)) for cell in levels]
        return pd.Categorical.from_codes(codes, names if len(set(names)) == len(names) else list(map(str, levels)))

    def coded(self, selection: Selection) -> FinalOutcome:
        """The cells as classes."""
        names = [variable.name for variable in self.variables]
        cells = pd.Series(self.of(selection.positions), pd.Index(selection.ids, name="sample"), name=" × ".join(names))
        classes = tuple(cells.cat.categories)
        if len(classes) == 1:
            raise InputError(f"Every sample in use has {quoted(classes[0])} in {listing(names)}: none can differ.")
        if len(classes) > 2:
            return FinalOutcome(cells, describe_classes(cells))
        control, case = classes[::-1] if find_control(classes) == classes[1] else classes
        return FinalOutcome((cells == case) * 1.0, describe_classes(cells), (control, case))


def choose_cells(selection: Selection, variables: Mapping[str, Variable], design: Sequence[str], log: Log) -> Cells:
    """Keep the samples that have a value of each of the design's variables."""
    for name in design:
        used = replace(variables[name].take(selection.positions), is_categorical=True)
        used.check(selection.ids, log)
        selection.leave_out(used.is_missing, f"with no value of {quoted(name)}")
    return Cells(tuple(variables[name] for name in design))
