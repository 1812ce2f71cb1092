"""Choose the samples to use, and record why each of the others is left out."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from grip_core.data.log import Log
from grip_core.data.samples.variables import Variable, VariableOptions, find_name
from grip_core.data.sheets.matching import read_barcode
from grip_core.data.vocabulary import names_patients
from grip_core.errors import InputError
from grip_core.options.data import Preparation
from grip_core.wording import counted, listing, quoted

MIN_SAMPLES = 3

_BOUNDS = {
    ">=": (np.greater_equal, "at least"),
    "<=": (np.less_equal, "at most"),
    ">": (np.greater, "above"),
    "<": (np.less, "below"),
}
_AS_ASKED = "as asked"


class Selection:
    """The samples still in use. Each that goes is recorded, with the reason."""

    def __init__(self, ids: Sequence[str], log: Log) -> None:
        self._all = np.array(ids, dtype=object)
        self._log = log
        self.positions = np.arange(len(ids))

    @property
    def ids(self) -> list[str]:
        return self._all[self.positions].tolist()

    def leave_out(self, unwanted: np.ndarray, why: str) -> None:
        """`unwanted` is a mask over the samples still in use."""
        if not unwanted.any():
            return
        gone = self._all[self.positions[unwanted]]
        self.positions = self.positions[~unwanted]
        if len(self.positions) < MIN_SAMPLES:
            raise InputError(
                f"Too few samples remain ({len(self.positions)}) after leaving out {len(gone):,} {why}: "
                f"{listing(gone, 3)}."
            )
        self._log.left_out |= dict.fromkeys(gone, why)
        left_out = f"left out {counted(len(gone), 'sample')}"
        self._log.step(f"{left_out} {why}", listing(gone))
        if why == _AS_ASKED:  # Only their names say which they were.
            self._log.for_methods[self._log.steps[-1]] = f"{left_out} ({listing(gone, len(gone))})"

    def merge(self, replicates: Sequence[Sequence[int]]) -> None:
        """Keep only the first of each list of positions, which then stands for them all."""
        first_of = {other: first for first, *others in replicates for other in others}
        self.positions = self.positions[~np.isin(self.positions, list(first_of))]
        if len(self.positions) < MIN_SAMPLES:
            raise InputError(f"Too few samples remain ({len(self.positions)}) after adding up the replicates.")
        for other, first in first_of.items():
            self._log.left_out[self._all[other]] = f"merged into {quoted(self._all[first])}"


def apply_choices(
    selection: Selection, variables: Mapping[str, Variable], preparation: Preparation, all_ids: Sequence[str]
) -> None:
    """Leave out the samples that the user doesn't want."""
    if unknown := [sample for sample in preparation.drop_samples if sample not in all_ids]:
        raise InputError(f"The matrix has no sample {listing(unknown)}; its IDs are such as {listing(all_ids[:3])}.")
    selection.leave_out(np.array([sample in preparation.drop_samples for sample in selection.ids]), _AS_ASKED)
    wanted: dict[str, list[str]] = defaultdict(list)
    others = []
    for condition in preparation.keep_samples:
        name, sign, value = _parts_of(condition, variables)
        variables[name].check_readable(selection.ids)
        if sign == "=":
            wanted[name] += _levels(variables[name], value)
        else:
            others.append((variables[name], sign, value))
    for name, levels in wanted.items():
        fits = np.array([text in levels for text in variables[name].texts[selection.positions]])
        selection.leave_out(~fits, f"whose {quoted(name)} is not {' or '.join(map(quoted, levels))}")
    for variable, sign, value in others:
        if sign == "!=":
            levels = _levels(variable, value)
            is_unwanted = np.array([text in levels for text in variable.texts[selection.positions]])
            selection.leave_out(is_unwanted, f"whose {quoted(variable.name)} is {' or '.join(map(quoted, levels))}")
        else:
            _keep_within_bound(selection, variable.take(selection.positions), sign, value)


def _parts_of(condition: str, variables: Mapping[str, Variable]) -> tuple[str, str, str]:
    """The column, the sign and the value. A column's name or a value may hold a sign too, as in age>50=yes."""
    readings = [
        (condition[:place].strip(), sign, condition[place + len(sign) :].strip())
        for sign in ("=", "!=", *_BOUNDS)
        for place in range(len(condition))
        if condition.startswith(sign, place)
    ]
    for name, sign, value in readings:
        if (found := find_name(name, variables)) is not None:
            return found, sign, value
    unknown = min((name for name, _, _ in readings), key=len)
    raise InputError(f"Samples can't be chosen by {quoted(unknown)}; the columns are {listing(variables, 8)}.")


def _levels(variable: Variable, value: str) -> list[str]:
    """One value, or else several with commas between them."""
    if (whole := variable.find_level(value)) is not None and (whole == value or "," not in value or "," in whole):
        return [whole]
    levels = []
    for piece in map(str.strip, value.split(",")):
        if (level := variable.find_level(piece)) is None:
            known = listing(variable.levels, 8)
            raise InputError(f"No sample has {quoted(piece)} in {quoted(variable.name)}; its values are {known}.")
        levels.append(level)
    return levels


def _keep_within_bound(selection: Selection, variable: Variable, sign: str, value: str) -> None:
    name, (holds, words) = quoted(variable.name), _BOUNDS[sign]
    try:
        bound = float(value)
    except ValueError:
        raise InputError(f"To choose samples by {name}, put one number after {sign}, not {quoted(value)}.") from None
    if len(words_among := variable.texts[np.isnan(variable.values) & ~variable.is_missing]):
        raise InputError(
            f"{name} holds {quoted(words_among[0])}, which is not a number, so {sign} can't choose samples by it: "
            "list the values to keep after =."
        )
    selection.leave_out(~holds(variable.values, bound), f"whose {name} is not {words} {bound:g}")


def point_out_patients(
    ids: Sequence[str], variables: Mapping[str, Variable], options: VariableOptions, by_patient: bool, log: Log
) -> str | None:
    """Note the patients with several of these samples. Returns the variable that names them, if there are any."""
    tested = (options.outcome, *options.design, *options.covariates)
    normal = [sample for sample in ids if (barcode := read_barcode(sample)) and barcode.is_normal]
    if by_patient and 0 < len(normal) < len(ids) and "sample_type" not in tested:
        log.warnings.append(
            f"By their barcodes, {counted(len(normal), 'sample')} ({listing(normal, 3)}) are of normal tissue, yet "
            "have their patient's outcome: to test the tumours alone, keep only their 'sample_type'."
        )
    for name, variable in variables.items():
        is_tested = name in (options.outcome, *options.design)
        if not names_patients(name) or is_tested or np.any(variable.values[variable.values > 0] % 1):
            continue
        counts = Counter(variable.texts[~variable.is_missing])
        if len(counts) > 2 and (repeated := [patient for patient, count in counts.items() if count > 1]):
            shared = [sample for sample, text in zip(ids, variable.texts, strict=True) if text == repeated[0]]
            log.notes.append(
                f"By {quoted(name)}, {counted(len(repeated), 'patient has', 'patients have')} several samples, "
                f"such as {listing(shared, 3)}."
            )
            return name
    return None
