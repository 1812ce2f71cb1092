"""Taking results away: CSV tables here; the HTML report and the script in `document` and `script`."""

from grip_core.report.tables import csv_bytes

__all__ = ["csv_bytes"]
