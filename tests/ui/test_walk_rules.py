"""The random walk's rules must be able to fail. Each screen here shows a fault of release 1.2."""

import pytest

from tests.support.walk import rules
from tests.support.walk.rules import Control, Screen

DRAW, LIBRARY = Control("button “Draw another”", "button"), Control("choice “Gene sets”", "choice")


def screen(page="Explain", results=(), **values):
    return Screen(page, tuple(Control(name, "slider", value) for name, value in values.items()), results)


def test_a_bound_that_becomes_set_by_hand_under_quick_presses_is_a_fault():
    resting = screen(eta="Auto")
    assert not list(rules.after_hurrying(resting, resting, resting, DRAW, {}))
    assert list(rules.after_hurrying(resting, resting, screen(eta="0.23"), DRAW, {}))


def test_a_choice_may_clear_another_control_but_must_itself_stay():
    before = screen(**{LIBRARY.name: "Hallmark", "list": "ABL1"})
    assert not list(rules.after_editing(before, screen(**{LIBRARY.name: "GO", "list": ""}), LIBRARY, "GO", {}))
    assert list(rules.after_editing(before, screen(**{LIBRARY.name: "", "list": "ABL1"}), LIBRARY, "GO", {}))


def test_a_click_on_a_plot_that_changes_the_page_is_a_fault():
    assert list(rules.after_editing(screen(), screen("Can I trust it?"), Control("plot", "plot"), None, {}))


def test_looking_may_add_a_result_but_not_change_one():
    before = screen(results=("p = 0.01",))
    assert not list(rules.after_looking(before, screen(results=("p = 0.01", "Power 80%"))))
    assert list(rules.after_looking(before, screen(results=("p = 0.02",))))


def test_one_studys_genes_under_anothers_name_are_a_fault():
    stale = Screen("Explain", data="Data: matrix · 60 samples × 53 features", answers="first_g0 tells something")
    assert list(rules.on_any_screen(stale, {67: "first_g", 53: "second_g"}))


@pytest.mark.slow
def test_a_statistic_that_its_address_does_not_give_is_a_fault():
    shown = Screen("Test a group", results=("Statistic9.999",), address="?scenario=model-1&seed=1")
    assert list(rules.on_any_screen(shown, {}))
