"""What a later drop does to the earlier files, and to the choices made for them."""

from grip_core.analysis import Source
from grip_core.ui.data_page.draft import Draft
from grip_core.ui.data_page.dropped import Dropped
from tests.support.archives import zipped
from tests.support.tables import GENES, SAMPLES, VALUES, file, matrix_rows, sheet_rows, workbook

MATRIX, SHEET = file(matrix_rows(), "matrix.csv"), file(sheet_rows(), "sheet.csv")


def gmt(name, size):
    return file("\t".join([name, "na", *GENES[:size]]), f"{name}.gmt")


def in_use(dropped):
    return {item.name: item.role for item in dropped.arrival.items if item.role != "unused"}


def test_a_whole_study_replaces_the_last():
    others = [f"t{number}" for number in range(12)]
    study = [file(matrix_rows(samples=others), "b.csv"), file(sheet_rows(others), "c.csv")]
    dropped = Dropped().with_more([MATRIX, SHEET, gmt("old", 3)]).with_more(study)
    assert [item.name for item in dropped.arrival.items] == ["b.csv", "c.csv"]


def test_an_archive_keeps_its_choices_when_a_file_follows_but_not_when_another_study_does():
    def study(name, values):
        members = {"matrix.csv": matrix_rows(values), "sheet.csv": SHEET, "sets.gmt": gmt("a", 3)}
        return zipped({f"{name}/{path}": content for path, content in members.items()}, f"{name}.zip")

    draft = Draft(Source("files"))
    draft.take(Dropped().with_more([study("first", VALUES)]).with_role("first/sets.gmt", "unused"))
    draft.change_options(outcome="age")
    draft.take(draft.dropped.with_more([file("Some notes.", "notes.txt")]))
    assert (draft.outcome, sorted(draft.files)) == ("age", ["matrix", "samples"])
    draft.take(draft.dropped.with_more([study("second", VALUES + 1)]))
    assert (draft.outcome, draft.dropped.names("matrix")) == (None, {"second/matrix.csv"})


def test_more_samples_files_join_the_earlier_ones():
    counts = [
        file("".join(f"{gene}\t{round(100 * value)}\n" for gene, value in zip(GENES, column, strict=True)), f"{s}.txt")
        for s, column in zip(SAMPLES, VALUES.T, strict=True)
    ]
    dropped = Dropped().with_more(counts[:6]).with_more([*counts[6:], SHEET])
    assert len(dropped.arrival.files["matrix"].parts) == 12


def test_the_newest_sets_are_used_and_corrections_last():
    spare = file(matrix_rows(VALUES + 1), "spare.csv")
    dropped = Dropped().with_more([MATRIX, spare, SHEET, gmt("a", 5)])
    (chosen,) = dropped.names("unused")
    dropped = dropped.with_role(chosen, "matrix")
    for name in ("b", "c", "a"):
        dropped = dropped.with_more([gmt(name, 3)])
        assert in_use(dropped) == {chosen: "matrix", "sheet.csv": "samples", f"{name}.gmt": "sets"}


def test_choices_go_with_their_files_and_worksheets_stay():
    draft = Draft(Source("files"))
    draft.take(draft.dropped.with_more([file(workbook(values=matrix_rows(), people=sheet_rows()), "all.xlsx")]))
    first = draft.source.options
    assert (first.worksheet, first.samples_worksheet, draft.choices) == ("values", "people", {})
    draft.change_options(outcome="age")
    draft.change_preparation(transform="log2")
    draft.take(draft.dropped.with_more([gmt("a", 3)]))
    assert (draft.outcome, draft.source.sets.name, draft.source.library) == ("age", "a.gmt", None)

    (people,) = draft.dropped.names("samples")
    draft.take(draft.dropped.with_role(people, "unused"))
    assert (draft.outcome, draft.source.options.samples_worksheet) == (None, None)
    assert (draft.source.options.worksheet, draft.source.preparation.transform) == ("values", "log2")
