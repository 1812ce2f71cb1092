import json
import pickle

from grip_core.experiment.cautions import few_events
from grip_core.inference import cautions
from grip_core.wording import has_kind, kind_of, renamed


def test_a_caution_is_a_string_that_keeps_its_facts_in_another_process():
    made = pickle.loads(pickle.dumps(few_events(7)))
    assert json.loads(json.dumps(made)).startswith("With only 7 events")
    assert (made.kind, made.values) == (few_events, {"events": 7})
    assert has_kind(["Plain.", made], few_events)
    assert not has_kind([str(made)], few_events)
    assert kind_of("Plain.") == "Plain."


def test_renaming_reaches_features_inside_a_quoted_caution_and_nothing_else():
    def made(first, second):
        return cautions.of_some_features((first,), cautions.shared_drivers(first, (second,)))

    assert renamed(made("it's", "b"), feature=str.upper) == made("IT'S", "B")
    of_sets = cautions.draws_ran_out(("b",), 99, 10, 999)
    assert renamed(of_sets, feature=str.upper) == of_sets
    assert renamed("About 'b'.", feature=str.upper) == "About 'b'."
