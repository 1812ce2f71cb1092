"""Check a caller's arguments, and turn the outcome, covariates, group and β₀ into arrays."""

import math
from collections.abc import Mapping, Sequence, Set
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.categories import against_first
from grip_core.options import real_number
from grip_core.options import whole_number as whole_number
from grip_core.wording import listing

# Variation this small beside the values themselves is rounding.
CONSTANT = 1e-13


def positive_number(label: str, value: object, most: float = math.inf) -> float:
    return real_number(label, value, above=0, most=most)


def check_alpha(alpha: object) -> float:
    return real_number("The level alpha", alpha, above=0, below=1)


def as_seed(rng: Any) -> int:
    """A whole number that repeats the run: `rng` itself if it is one, or else one drawn from it."""
    if isinstance(rng, Integral):
        return whole_number("The seed", rng, 0)
    try:
        return int(np.random.default_rng(rng).integers(2**32))
    except (TypeError, ValueError):
        raise InputError(f"rng must be a seed, a NumPy generator or None, not {rng!r}.") from None


def check_kind(label: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{label} must be a {kind.__name__} object, not {value!r}.")


def is_counting(index: pd.Index) -> bool:
    """Whether an index is only the positions that pandas gives by default."""
    return pd.api.types.is_integer_dtype(index) and index.equals(pd.RangeIndex(len(index)))


def sample_order(label: str, index: pd.Index | None, length: int, samples: pd.Index) -> Integers | slice:
    """Where each of the features' samples stands in something else: by ID if both have IDs, or else by position."""
    if length != len(samples):
        raise InputError(f"{label} has {length:,} samples, but the features have {len(samples):,} rows.")
    if index is None or index.equals(samples):
        return slice(None)
    order = _match_ids(index, samples)
    if is_counting(index) or is_counting(samples):
        if (order >= 0).all() and (order != np.arange(length)).any():
            raise InputError(
                f"{label} and the features have the same row numbers in different orders; "
                "put them in one order, or pass arrays to match them by position."
            )
        return slice(None)
    if (order < 0).any():
        raise InputError(
            f"{label} can't be matched to the features by sample ID ({listing(samples[order < 0], 3)} missing or "
            "repeated); give both the same index, or pass arrays to match them by position."
        )
    return order


def _match_ids(index: pd.Index, samples: pd.Index) -> Integers:
    if pd.api.types.is_integer_dtype(index) != pd.api.types.is_integer_dtype(samples):
        # pandas reads the ID 01005 as text in a header, but as the number 1005 in a column.
        index, samples = (pd.Index([str(name).lstrip("0") for name in ids]) for ids in (index, samples))
    if index.equals(samples):
        return np.arange(len(samples))
    return index.get_indexer(samples) if index.is_unique and samples.is_unique else np.full(len(samples), -1)


def as_sheet(label: str, table: Any, samples: pd.Index) -> pd.DataFrame:
    """The rows of the features' samples, in their order. A sheet may list further samples, and have gaps."""
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(f"{label} must be a DataFrame, with a row for each sample and a column for each variable.")
    if len(table) > len(samples) and not isinstance(samples, pd.RangeIndex) and samples.isin(table.index).all():
        table = table[table.index.isin(samples)]
    return pd.DataFrame(table).iloc[sample_order(label, table.index, len(table), samples)]


def column_names(sheet: pd.DataFrame, role: str, names: Sequence[str] | str | None) -> list[str]:
    if isinstance(names, pd.DataFrame | pd.Series | np.ndarray):
        raise InputError(f"The {role} must be given as names of the samples' columns, such as {listing(sheet, 2)}.")
    wanted = [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))
    if unknown := [name for name in wanted if list(sheet.columns).count(name) != 1]:
        raise InputError(f"The samples have no single column {listing(unknown)}; they have {listing(sheet, 8)}.")
    return wanted


def as_table(label: str, values: Any, samples: pd.Index) -> pd.DataFrame:
    """One row for each sample, in the features' order, with nothing missing."""
    try:
        table = pd.DataFrame(values)
    except (TypeError, ValueError):
        raise InputError(f"{label} must have one value, or one row, for each sample.") from None
    index = table.index if isinstance(values, pd.Series | pd.DataFrame) else None
    table = table.iloc[sample_order(label, index, len(table), samples)].infer_objects()
    bad = (table.isna() | table.isin([np.inf, -np.inf])).any(axis=1).to_numpy()
    if bad.any():
        raise InputError(f"{label} is missing (NaN) or infinite for sample {listing(samples[bad])}.")
    return table


def as_vector(label: str, values: Any, samples: pd.Index) -> Floats:
    """One finite number for each sample. Text with two classes is coded 0 and 1, in alphabetical order."""
    plain = type(values) is np.ndarray and values.shape == (len(samples),) and values.dtype.kind in "fiub"
    if plain and np.isfinite(values).all():
        return values.astype(float)
    table = as_table(label, values, samples)
    if table.shape[1] != 1:
        raise InputError(f"{label} must be one column, but has {table.shape[1]:,}.")
    column = table.iloc[:, 0]
    if is_number_type(column.dtype):
        return np.array(column, dtype=float)
    codes, classes = pd.factorize(column.astype(str), sort=True)
    if len(classes) > 2:
        raise InputError(f"{label} must be numbers or two classes, but has {listing(classes)}; choose two to compare.")
    return codes.astype(float)


def as_outcome(y: Any, samples: pd.Index) -> Floats:
    """For methods that take one number a sample."""
    if hasattr(y, "event") and not isinstance(y, pd.Series | pd.DataFrame):
        raise InputError("This needs an outcome of numbers or two classes, not a survival time.")
    outcome = as_vector("The outcome", y, samples)
    if outcome.std() <= CONSTANT * np.abs(outcome).max():
        raise InputError("The outcome is constant: every sample has the same value.")
    return outcome


def is_number_type(dtype: Any) -> bool:
    return bool(pd.api.types.is_numeric_dtype(dtype)) and not pd.api.types.is_complex_dtype(dtype)


def as_covariates(covariates: Any, samples: pd.Index) -> pd.DataFrame:
    """Numbers as they are; each other column as indicators of its categories after the first."""
    table = as_table("A covariate", covariates, samples)
    parts: list[pd.Series | pd.DataFrame] = []
    for name, column in table.reset_index(drop=True).items():
        if is_number_type(column.dtype):
            parts.append(column)
        else:
            labels = column.astype(str)
            parts.append(against_first(labels, sorted(labels.unique()), f"{name}_"))
    return pd.concat(parts, axis=1).astype(float) if parts else table


def as_members(group: Any) -> list[Any]:
    if isinstance(group, str | Integral):
        return [group]
    try:
        return sorted(group, key=str) if isinstance(group, Set) else list(group)
    except TypeError:
        raise InputError(f"The group must be a list of feature names or positions, not {group!r}.") from None


def locate(members: list[Any], names: pd.Index) -> Integers:
    """Each member's position, or −1. Whole numbers are positions, unless the features' own names are whole numbers."""
    if names.is_unique and set(map(type, members)) == {str}:
        return names.get_indexer(pd.Index(members, dtype=object))
    numbered = pd.api.types.is_integer_dtype(names)
    positions = np.full(len(members), -1)
    for place, member in enumerate(members):
        if isinstance(member, bool | np.bool_) or not isinstance(member, str | Integral | tuple):
            raise InputError(f"The group must hold feature names or positions, not {member!r}.")
        if member in names:
            position = names.get_loc(member)
            if not isinstance(position, Integral):
                raise InputError(f"Several features are named '{member}'; merge or rename them.")
            positions[place] = position
        elif isinstance(member, Integral) and not numbered and 0 <= int(member) < len(names):
            positions[place] = member
    return positions


def as_group(group: Any, names: pd.Index) -> Integers:
    if group is None:
        return np.arange(len(names))
    members = as_members(group)
    if not members:
        raise InputError("The group is empty: name at least one feature to test.")
    positions = locate(members, names)
    if (positions < 0).any():
        unknown = [member for member, position in zip(members, positions, strict=True) if position < 0]
        raise InputError(
            f"The group has unknown features, {listing(unknown)}; the data's features are {listing(names, 3)}."
        )
    values, counts = np.unique(positions, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"The group has repeated features: {listing(names[values[counts > 1]])}.")
    return positions


def as_null_value(beta0: Any, names: pd.Index, label: str = "beta0") -> Floats:
    """β₀ for each of the group's features, from one number, a vector in the group's order, or values by name."""
    if isinstance(beta0, Mapping) or (isinstance(beta0, pd.Series) and not is_counting(beta0.index)):
        if missing := [name for name in names if name not in beta0]:
            raise InputError(f"{label} has no value for {listing(missing)}.")
        beta0 = [beta0[name] for name in names]
    try:
        values = np.asarray(beta0, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{label} must be a number, or one for each tested feature, not {beta0!r}.") from None
    if values.ndim and values.shape != (len(names),):
        raise InputError(f"{label} has {values.size:,} values, but the group has {len(names):,} features.")
    if not np.isfinite(values).all():
        raise InputError(f"{label} holds NaN or infinity.")
    return np.broadcast_to(values, len(names)).copy()
