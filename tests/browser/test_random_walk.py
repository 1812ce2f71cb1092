"""A seeded random walk over every page. For a long one, set GRIP_WALK to a number of actions, and GRIP_WALK_SEED."""

import os

import pytest

from tests.support.class_plan import class_plan_links
from tests.support.walk.walker import Walker


@pytest.mark.parametrize("place", ["everywhere", "design"])
def test_a_wandering_user_meets_no_error_no_stray_setting_and_no_mislabelled_result(app_page, place):
    actions, seed = int(os.environ.get("GRIP_WALK", "1")), int(os.environ.get("GRIP_WALK_SEED", "0"))
    if place == "design":
        walker = Walker(app_page, seed, ["/explain?data.example=influenza"])
        walker.walk(actions, 2 if actions == 1 else 10, ["Data", "Explain"])
    else:
        walker = Walker(app_page, seed, list(class_plan_links().values()))
        walker.walk(actions, stay=1 if actions == 1 else 6)
    assert not walker.faults, "\n".join(walker.faults)
    assert sum("out of reach" in action for action in walker.actions) < len(walker.actions) / 5
