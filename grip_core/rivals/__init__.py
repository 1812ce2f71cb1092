"""The tests that GRIP is compared with: ZC, JM, NL and the F-test."""

from grip_core.rivals.group_tests import RIVALS, PreparedRivals, RivalResult, prepare_rivals, rival_test

__all__ = ["RIVALS", "PreparedRivals", "RivalResult", "prepare_rivals", "rival_test"]
