"""The README quotes what its code prints, and its figures are those of the stored tables."""

import re
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.measuring import RESULTS

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")


def stored(name):
    return pd.read_csv(RESULTS / f"{name}.csv")


def percent(share):
    return (100 * Decimal(str(share))).quantize(1, ROUND_HALF_UP)


def row(*cells):
    return f"| {' | '.join(cells)} |"


@pytest.mark.slow
def test_the_first_code_prints_the_opening_quotation(capsys):
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1], {})
    assert capsys.readouterr().out.split() == " ".join(re.findall(r"^>(.*)", README, re.MULTILINE)).split()


@pytest.mark.parametrize(
    ("tool", "method", "column"), [("GRIP Explorer", "GRIP Explorer", "Ours"), ("`camera`", "limma's camera", "camera")]
)
def test_the_pathways_figures(tool, method, column):
    biology, alarms = stored("enrichment_biology").set_index("Method").loc[method], stored("enrichment_false_alarms")
    totals = [
        " of ".join(biology[name].str.split(" of ", expand=True).astype(int).sum().astype(str))
        for name in ("Expected sets found", "An expected set comes first")
    ]
    is_still = alarms["Design"].str.endswith("nothing moves")
    rates = alarms.loc[~is_still, column], alarms.loc[is_still, column]
    assert row(tool, *totals, *(f"{percent(own.min())}–{percent(own.max())}%" for own in rates)) in README


@pytest.mark.parametrize(("outcome", "name"), [("quantity", "A quantity"), ("two classes", "Two classes")])
@pytest.mark.parametrize(("tool", "method"), [("GRIP Explorer", "key genes"), ("SuSiE", "SuSiE, L = 10")])
def test_the_key_genes_figures(outcome, name, tool, method):
    runs = stored("key_genes").set_index(["outcome", "made from", "method"]).loc[outcome, "three genes, 1.2", method]
    rates = runs[["drivers found", "runs with a false finding"]]
    assert row(name, tool, *(f"{percent(rate)}%" for rate in rates)) in README


def test_the_rates_of_false_genes_in_small_studies():
    designs = ["2 against 2", "3 against 3", "3 against 9, the 3 twice as noisy"]
    rates = stored("genes_false_alarms").set_index("Design").loc[designs]
    limit = re.search(r"^- \*\*Single genes.*?(?=^- )", README, re.DOTALL | re.MULTILINE)[0]
    assert re.findall(r"(\d+)%", limit) == [str(percent(rate)) for rate in [*rates["Ours"], *rates["limma"]]]
