"""Tables to take away: CSV that a spreadsheet opens without running anything, and cells for reading."""

import re
from typing import Any

import numpy as np
import pandas as pd

from grip_core.version import __version__

JSON_VERSION = 1  # of every format. Keys may be added within a version; none is dropped or changes its meaning.

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_bytes(frame: pd.DataFrame, index: bool = True) -> bytes:
    """A table as UTF-8 CSV, with numbers at full precision.

    Text that a spreadsheet would run as a formula, in a cell or a header, gets a leading apostrophe.

    Parameters
    ----------
    index : bool
        Whether the index is the first column.

    Examples
    --------
    >>> csv_bytes(pd.DataFrame({"set": ["=1+1"]}), index=False).decode().split()
    ['set', "'=1+1"]
    """
    table = frame.reset_index(drop=not index, allow_duplicates=True)
    header = [_as_text(label) for label in table.columns]
    if index and frame.index.names == [None]:
        header[0] = ""
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].astype(object).map(_as_text))
    # With CRLF as the line ending, a cell that holds either character is quoted.
    text: str = table.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode("utf-8", errors="replace")


def _as_text(cell: Any) -> Any:
    if isinstance(cell, tuple | list):
        cell = ", ".join(map(str, cell))
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def cell_text(value: Any) -> str:
    """A table's cell for reading: numbers to four significant digits, and nothing for a missing one."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.4g}"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int | np.integer) else str(value)


def json_header(format_name: str) -> dict[str, Any]:
    return {"format": format_name, "version": JSON_VERSION, "written_by": f"GRIP Explorer {__version__}"}
