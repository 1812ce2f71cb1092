import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grip_core.report import csv_bytes


def rows(frame, **options):
    return list(csv.reader(io.StringIO(csv_bytes(frame, **options).decode(), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "\r=1", " =1", "-1+2"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_formula_is_marked_as_text_wherever_it_stands(text, dtype):
    frame = pd.DataFrame({text: pd.array([text], dtype=dtype)}, index=pd.Index([text], name=text))
    assert rows(frame) == [["'" + text] * 2] * 2


def test_numbers_and_other_text_are_untouched():
    frame = pd.DataFrame({"a": [-1.5, np.nan], "b": ["-1.5", "A*01*02"], "c": [-2, "NF-κB"], "d": [None, "01005"]})
    assert rows(frame, index=False) == [list("abcd"), ["-1.5", "-1.5", "-2", ""], ["", "A*01*02", "NF-κB", "01005"]]
    assert rows(frame)[0] == ["", *"abcd"]


@settings(max_examples=50)
@given(st.floats(allow_nan=False), st.text(st.characters(codec="utf-8", min_codepoint=1)))
def test_nothing_is_lost(number, text):
    _, (label, written) = rows(pd.DataFrame({"value": [number]}, index=[text]))
    assert float(written) == number
    assert label in (text, "'" + text)
    assert not label.startswith(("=", "@"))
