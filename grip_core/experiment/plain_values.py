"""Results as values that strict JSON takes."""

import math
from typing import Any

import pandas as pd


def plain_number(value: Any) -> Any:
    """Strict JSON has no infinity or NaN, so they become None."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def plain_rows(table: pd.DataFrame, index: bool = True) -> list[dict[str, Any]]:
    """A table as a list of rows for strict JSON, its index first."""
    rows = table.reset_index(drop=not index).to_dict("records")
    return [{key: plain_number(value) for key, value in row.items()} for row in rows]
