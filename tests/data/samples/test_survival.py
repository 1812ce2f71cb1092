"""A time and a status: spotted, read in the usual codings, and refused by name where they can't be used."""

import numpy as np
import pandas as pd
import pytest

from grip_core.data import ChoiceNeeded, Dataset, load_example
from grip_core.errors import InputError
from grip_core.inference import Survival
from grip_core.resources import ASSETS
from tests.support.tables import GENES, SAMPLES, VALUES, load, matrix_rows, said, sheet_rows, transposed, wide_rows

TIMES = [3.5, 40, 12, 7, 55.5, 21, 9, 33, 2, 18, 60, 12]
EVENTS = [True, False, True, True, False, True, True, False, True, True, False, False]


def coded(event, censored):
    return [event if happened else censored for happened in EVENTS]


def survival(status=None, name="status", times=TIMES, **options):
    sheet = sheet_rows(months=times, **{name: status or coded(1, 0)})
    return load(sheet=sheet, **{"outcome": "months", "event": name} | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "event", "censored"),
    [
        ("OS_STATUS", "1:DECEASED", "0:LIVING"),
        ("DSS_STATUS", "1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE"),
        ("DFS_STATUS", "Recurred/Progressed", "DiseaseFree"),
        ("vital_status", "Dead", "Alive"),
        ("result", "DECEASED", "LIVING"),
        ("last seen", "DOD", "NED"),
        ("relapse", "relapse", "no relapse"),
        ("status", "1", "0"),
        ("status", "2", "1"),
        ("OS", "1", "0"),
        ("Disease Free Status", "1", "0"),
        ("died", "TRUE", "FALSE"),
        ("event", "yes", "no"),
        ("censored", "0", "1"),
        ("is_censored", "False", "True"),
        ("CNSR", "0", "1"),
        ("alive", "N", "Y"),
        ("censoring", "uncensored", "censored"),
        ("status (0=dead; 1=alive)", "0", "1"),
        ("status (1: dead)", "1", "2"),
        ("status (alive=1)", "0", "1"),
        ("death (1=yes)", "1", "0"),
        ("censored (1=yes)", "0", "1"),
    ],
)
def test_the_usual_codings_are_read_and_shown(name, event, censored):
    dataset = survival(coded(event, censored), name)
    assert (dataset.outcome.time.tolist(), dataset.outcome.event.tolist()) == (TIMES, EVENTS)
    assert f"{name}: {event} is the event (7 samples), {censored} is censored (5)" in dataset.outcome_coding
    assert (dataset.reading.event_values, dataset.reading.censored_values) == ((event,), (censored,))
    assert dataset.warnings == ()


@pytest.mark.parametrize(
    ("name", "event", "censored"),
    [
        ("status", "A", "B"),
        ("status", "3", "7"),
        ("censor", "1", "0"),
        ("os_cens", "0", "1"),
        ("censored", "1", "2"),
        ("survival", "0", "1"),
        ("relapse_free", "0", "1"),
        ("dead or alive", "0", "1"),
        ("status", "0:Dead", "1:Alive"),
        ("status (1=good)", "0", "1"),
        ("death (1=yes; 2=no)", "1", "2"),
    ],
)
def test_an_unclear_coding_is_a_question(name, event, censored):
    with pytest.raises(ChoiceNeeded, match="unclear which") as asked:
        survival(coded(event, censored), name)
    assert (asked.value.option, set(asked.value.choices)) == ("event_value", {event, censored})
    assert survival(coded(event, censored), name, event_value=event.lower()).outcome.event.tolist() == EVENTS


def test_the_user_says_which_of_several_endings_count():
    status = ["relapse", *coded("dead", "alive")[1:]]
    with pytest.raises(ChoiceNeeded):
        survival(status)
    assert survival(status, event_value=["dead", "relapse"]).outcome.event.tolist() == EVENTS
    assert survival(status, event_value=["dead"]).outcome.event.tolist() == [False, *EVENTS[1:]]


def test_a_subset_keeps_the_whole_column_s_coding():
    with pytest.raises(InputError, match="no events: every sample is censored, with '1' in 'status'"):
        survival(coded(2, 1), preparation={"keep_samples": ["status=1"]})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"times": [-4, *TIMES[1:]]}, "'months' is negative for 's1' \\('-4'\\)"),
        ({"times": [""] * 12}, "'months' is missing for every sample"),
        ({"times": [t if e else "" for t, e in zip(TIMES, EVENTS, strict=True)]}, "missing for 5 of the 5 censored"),
        ({"times": [f"2020-01-{day}" for day in range(10, 22)]}, "not a date"),
        ({"times": ["soon", *TIMES[1:]]}, "'soon' for the sample 's1'"),
        ({"status": ["Alive"] * 12}, "no events"),
        ({"status": [1, 1, *[0] * 10]}, "too few events: 2.*'status' is the status, and '1' the event"),
        ({"status": coded("dead", "")}, "5 samples have a time but no status"),
        ({"status": [""] * 12}, "'status' is missing for every sample"),
        ({"outcome": "status", "event": "months"}, "the time itself is the outcome"),
        ({"outcome": "status"}, "both the time and the event"),
        ({"event_value": "dead"}, "No sample has 'dead' in 'status'"),
        ({"event": None, "event_value": "1"}, "choose the event's column"),
        ({"compare": ["a", "b"]}, "no classes to compare"),
        ({"covariates": ["status"]}, "only one of"),
    ],
)
def test_what_cannot_be_used_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        survival(**changes)


def test_samples_without_a_time_or_status_are_listed_and_the_rest_stay_aligned():
    dataset = survival([1, "[Unknown]", *coded(1, 0)[2:]], times=["NA", *TIMES[1:]], covariates=["age"])
    assert dataset.reading.left_out == {"s1": "with a missing time in 'months'", "s2": "with no value of 'status'"}
    assert dataset.outcome_table.to_dict("list") == {"months": TIMES[2:], "status": EVENTS[2:]}
    assert dataset.outcome.index.tolist() == dataset.covariates.index.tolist() == SAMPLES[2:]


def test_times_missing_mostly_among_the_censored_are_warned_of():
    times = [time if event or time == 40 else "" for time, event in zip(TIMES, EVENTS, strict=True)]
    assert "missing for 4 of the 5 censored" in survival(times=times).warnings[0]


@pytest.mark.parametrize("outcome", ["days_to_death", "days_to_last_follow_up"])
def test_a_time_split_over_two_columns_is_put_together(outcome):
    sheet = sheet_rows(
        vital_status=coded("Dead", "Alive"),
        days_to_death=[time if event else "'--" for time, event in zip(TIMES, EVENTS, strict=True)],
        days_to_last_follow_up=[1 if event else time for time, event in zip(TIMES, EVENTS, strict=True)],
    )
    dataset = load(sheet=sheet, outcome=outcome, event="vital_status")
    assert dataset.outcome.time.tolist() == TIMES
    assert "'days_to_death' for samples with the event" in said(dataset)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "status", "values"),
    [
        ("OS_MONTHS", "OS_STATUS", ("1:DECEASED", "0:LIVING")),
        ("futime", "fustat", (1, 0)),
        ("time", "status", (2, 1)),
        ("OS.time", "OS", (1, 0)),
        ("PFS", "pfsEvent", (1, 0)),
        ("stime", "outcome", (1, 0)),
        ("5-year overall survival:ch1", "status:ch1", (1, 0)),
        ("t.dmfs", "e.dmfs", (1, 0)),
        ("overall survival (months)", "result", ("dead", "alive")),
        ("Follow-up from surgery (years)", "censored", (0, 1)),
        ("T", "E", (1, 0)),
        ("duration", "E", (True, False)),
        ("t", "delta", (1, 0)),
        ("T", "status", ("dead", "alive")),
        ("AVAL", "CNSR", (0, 1)),
    ],
)
def test_a_time_beside_a_status_is_offered_and_as_a_number_is_warned_of(time, status, values):
    sheet = sheet_rows(**{time: TIMES, status: coded(*values)})
    with pytest.raises(ChoiceNeeded, match="for survival") as asked:
        load(sheet=sheet, outcome=None)
    assert asked.value.survival_pairs == ((time, status),)
    assert "5 of its 12 times are censored" in load(sheet=sheet, outcome=time).warnings[0]
    assert "ignores how long" in said(load(sheet=sheet, outcome=status))
    assert load(sheet=sheet, outcome=None, event=status).outcome.time.tolist() == TIMES


def test_cdisc_numbers_its_reasons_for_censoring():
    reasons = [0 if happened else 1 + place % 2 for place, happened in enumerate(EVENTS)]
    dataset = load(wide_rows(AVAL=TIMES, CNSR=reasons), None, outcome=None, event="CNSR")
    assert (dataset.outcome.event.tolist(), dataset.reading.censored_values) == (EVENTS, ("1", "2"))


def test_each_time_goes_with_its_own_endpoint():
    columns = {"OS_MONTHS": TIMES, "DFS_STATUS": coded(1, 0), "DFS_MONTHS": TIMES, "OS_STATUS": coded(1, 0)}
    dataset = load(sheet=sheet_rows(**columns), outcome="OS_MONTHS", event="DFS_STATUS")
    assert dataset.reading.survival_pairs == (("OS_MONTHS", "OS_STATUS"), ("DFS_MONTHS", "DFS_STATUS"))
    assert "check that they belong together" in dataset.warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"time": TIMES, "status": coded("infected", "mock")},
        {"time": TIMES, "ER_status": coded(1, 0)},
        {"pack_years": TIMES, "vital_status": coded(1, 0)},
        {"futime": TIMES, "fustat": [1] * 12},
        {"T": [1, 2, 3, 4] * 3, "vital_status": coded(1, 0)},
        {"T": TIMES, "E": TIMES[::-1]},
        {"AVAL": TIMES, "flag": coded(1, 0)},
    ],
)
def test_numbers_that_are_not_censored_get_no_warning(columns):
    assert load(sheet=sheet_rows(**columns), outcome=next(iter(columns))).warnings == ()


def test_a_survival_time_with_no_status_is_warned_of():
    assert "looks like a follow-up time" in load(sheet=sheet_rows(OS_MONTHS=TIMES), outcome="OS_MONTHS").warnings[0]


def test_times_marked_with_a_plus_are_never_to_be_called_missing():
    marked = [time if event else f"{time}+" for time, event in zip(TIMES, EVENTS, strict=True)]
    with pytest.raises(InputError, match="looks like a censored time"):
        load(sheet=sheet_rows(weeks=marked), outcome="weeks")


@pytest.mark.slow
@pytest.mark.parametrize("turn", [list, transposed])
@pytest.mark.parametrize(
    ("time", "status"),
    [
        ("futime", "fustat"),
        ("OS_MONTHS", "OS_STATUS"),
        ("days_to_death", "dead"),
        ("RFS", "relapse"),
        ("EFS.time", "EFS"),
        ("T", "E"),
        ("t", "delta"),
    ],
)
def test_follow_up_inside_the_matrix_is_never_a_feature(turn, time, status):
    rows = turn(wide_rows(**{time: TIMES, status: coded(1, 0), "weight": range(50, 74, 2)}))
    assert load(rows, None, outcome="weight").features.columns.tolist() == GENES
    dataset = load(rows, None, outcome=time, event=status)
    assert dataset.features.columns.tolist() == ["weight", *GENES]
    assert dataset.outcome.event.tolist() == EVENTS


def test_follow_up_in_a_gct_file_is_no_feature_either():
    rows = [[row[0], "na", *row[1:]] for row in matrix_rows([*VALUES, TIMES], [*GENES, "OS_MONTHS"])]
    dataset = load("#1.2\n9\t12\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows))
    assert dataset.features.columns.tolist() == GENES
    assert "describe the samples: 'OS_MONTHS'" in said(dataset)


@pytest.mark.parametrize("values", [VALUES, VALUES > 7])
def test_genes_named_like_endpoints_stay_features(values):
    genes = ["EFS", "TTR", "BCR", "OS9", "FOS", "STAT3", "Os", "CELL_DEATH"]
    assert load(matrix_rows(values * 1, genes)).reading.n_features == 8
    assert load(matrix_rows(values * 1, ["T", "E", "Delta", *genes[3:]])).reading.n_features == 8


def test_the_second_example_agrees_with_pandas():
    sheet = pd.read_csv(ASSETS / "example_miniacc" / "samples.csv", index_col=0)
    dataset = load_example("miniacc")
    assert (dataset.features.shape, dataset.outcome_kind, dataset.warnings) == ((79, 198), "survival", ())
    assert dataset.outcome.time.tolist() == sheet["survival_days"].tolist()
    assert dataset.outcome.event.tolist() == (sheet["vital_status"] == "dead").tolist()
    with pytest.raises(InputError, match="there are 'leukaemia', 'miniacc', 'geuvadis' and 'influenza'"):
        load_example("other")


def test_arrays_may_be_survival_and_the_fingerprint_follows_the_events():
    first, second = (
        Dataset.from_arrays(Survival(TIMES, events), VALUES.T, name="mine") for events in (EVENTS, np.roll(EVENTS, 1))
    )
    assert first.outcome_table.to_dict("list") == {"time": TIMES, "event": EVENTS}
    assert first.outcome.index.equals(first.features.index)
    assert first.fingerprint != second.fingerprint
