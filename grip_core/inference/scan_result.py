"""The table that a scan returns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from grip_core.solver.workspace import Floats

FDR_METHODS = ("bh", "by")
COLUMNS = "size statistic pvalue qvalue top_feature leading_features listed draws reason warnings".split()  # noqa: SIM905
_SHOWN_SETS = 10


@dataclass(frozen=True)
class Row:
    size: int  # members tested
    listed: int  # members that the set names
    statistic: float = math.nan
    pvalue: float = math.nan
    top_feature: Any = ""
    leading_features: str = ""
    draws: int = 0
    reason: str = ""  # why the set wasn't tested
    warnings: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class ScanResult:
    """A row of `table` equals `grip_test` on `members[name]`, with that row's draws and `rng=seed`."""

    table: pd.DataFrame  # by set, the smallest p-value first and untested sets last
    members: dict[Any, tuple[Any, ...]]
    alpha: float  # the false discovery rate
    fdr_method: str
    seed: int

    def __repr__(self) -> str:
        table = self.table
        lines = [
            f"{(table['qvalue'] <= self.alpha).sum():,} of {table['pvalue'].count():,} tested sets are discoveries "
            f"at a false discovery rate of {self.alpha:g} (seed {self.seed}).",
            table[COLUMNS[:5]].head(_SHOWN_SETS).to_string(float_format="{:.4g}".format, index_names=False),
        ]
        if len(table) > _SHOWN_SETS:
            lines.append(f"… and {len(table) - _SHOWN_SETS:,} more in .table")
        for column, what in (("reason", "were not tested"), ("warnings", "have warnings")):
            if count := (table[column] != "").sum():
                lines.append(f"{count:,} sets {what}: see .table['{column}']")
        return "\n".join(lines)


def adjust(pvalues: Floats, method: str) -> Floats:
    """q-values over the sets that were tested."""
    from scipy.stats import false_discovery_control

    qvalues, tested = np.full(len(pvalues), np.nan), ~np.isnan(pvalues)
    if tested.any():
        qvalues[tested] = false_discovery_control(pvalues[tested], method=method)
    return qvalues


def scan_table(rows: dict[Any, Row], fdr_method: str) -> pd.DataFrame:
    names = sorted(rows, key=str)  # so that ties don't depend on the order in which the sets were given
    table = pd.DataFrame([vars(rows[name]) for name in names], index=pd.Index(names, name="set", tupleize_cols=False))
    table["qvalue"] = adjust(table["pvalue"].to_numpy(), fdr_method)
    return table[COLUMNS].sort_values(["pvalue", "statistic"], ascending=[True, False], kind="stable")
