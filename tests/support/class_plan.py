"""The links of docs/class-plan.md."""

import re

from grip_core.resources import APP_ROOT


def class_plan_links():
    """Each link's path and query by its words, in the plan's order."""
    plan = (APP_ROOT / "docs" / "class-plan.md").read_text("utf-8")
    return dict(re.findall(r"\[([^\]]+)\]\(http://127\.0\.0\.1:8501([^)]*)\)", plan))
