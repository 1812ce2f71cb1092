"""What a user can say about how the files are read and prepared."""

import codecs
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from grip_core.errors import InputError
from grip_core.options import AUTO, Choice, Names, check_options, choices, declare, documented, options_of
from grip_core.wording import listing, quoted

ORIENTATIONS = ("rows", "columns")
SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
DECIMAL_MARKS = ("point", "comma")

DESIGN = "Comparisons, with --design"
DATA, LAYOUT, SETS = "Data", "Rows and columns", "How the gene sets were saved"
MATRIX, SHEET = "How the matrix was saved", "How the sample sheet was saved"
TRANSFORM, FILTER, GAPS, SAMPLES = "Transform", "Filter features", "Duplicates and missing values", "Choose samples"

TRANSFORMS = {
    "none": Choice("None"),
    "log2": Choice("log2", "log2 suits microarray intensities, TPM and FPKM."),
    "log-cpm": Choice("log-CPM", "log-CPM divides counts by their sample's total, and takes log2."),
    "counts": Choice(
        "Counts",
        "For RNA-seq counts, whole or estimated: leave out low genes, normalise by TMM, and take log2.",
    ),
    AUTO: Choice("Automatic", "Automatic prepares counts as such, and takes log2 of other unlogged values."),
}

_column = partial(declare, None, metavar="COLUMN")
_names = partial(declare, (), unset="None")


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(codecs.lookup(encoding).name)
    except (LookupError, ValueError):
        raise InputError(f"{quoted(encoding)} is not a text encoding; examples are utf-8 and cp1252.") from None


def _encoding(panel: str) -> Any:
    return declare(None, "Text encoding", "The text's encoding, such as cp1252.", panel=panel, check=_check_encoding)


def _separator(panel: str) -> Any:
    return declare(None, "Separator", "What separates the cells.", panel=panel, choices=choices(*SEPARATORS))


def _decimal(panel: str) -> Any:
    return declare(None, "Decimal mark", "The numbers' decimal mark.", panel=panel, choices=choices(*DECIMAL_MARKS))


def _worksheet(panel: str) -> Any:
    return declare(None, "Worksheet", "The worksheet to read, in a workbook that has several.", panel=panel)


def _header_line(panel: str) -> Any:
    return declare(None, "Header on line", "The line that names the columns.", panel=panel, least=1)


@documented
@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to understand the files. None, or an empty tuple, leaves it to the files' content.

    A "variable" is a column of the sample sheet, or a column or row of the matrix, with one value for each sample.
    The options that begin with `samples_` describe the sample sheet, and those with `sets_` the gene-set file.

    Examples
    --------
    >>> ReadOptions(outcome="OS_MONTHS", event="OS_STATUS", covariates=["AGE"]).covariates
    ('AGE',)
    """

    outcome: str | None = _column(
        "Outcome",
        "What the features should explain: a number, classes, or a survival time.",
        advice="It may be one of the features.",
        panel=DATA,
    )
    compare: Names = _names(
        "Compare only two classes",
        "Two classes to compare, in place of testing all together.",
        advice="The other samples are left out.",
        panel=DATA,
        metavar="A,B",
        unset="All together",
    )
    reference: str | None = declare(
        None, "Reference class (coded 0)", "Of two classes, the one coded 0.", panel=DATA, metavar="CLASS"
    )
    covariates: Names = _names(
        "Covariates to adjust for",
        "Variables that are always taken into account, such as age or batch.",
        advice="A category becomes 0/1 indicators.",
        panel=DATA,
    )
    extra_features: Names = _names(
        "Also use as features", "Sample columns that you want to test, alone or in a group.", panel=LAYOUT
    )
    not_features: Names = _names(
        "Set aside from the matrix", "Rows or columns that are neither features nor samples.", panel=LAYOUT
    )
    categorical: Names = _names(
        "Numbers that are categories", "Variables whose numbers are only labels, such as batch 1, 2, 3.", panel=LAYOUT
    )
    missing_codes: Names = _names(
        "Other codes for a missing value",
        "More spellings of a missing value, such as -999.",
        advice="Empty cells, NA and NaN are always missing.",
        panel=LAYOUT,
    )
    samples_in: str | None = declare(
        None,
        "The matrix has its samples in",
        "Where the matrix has its samples.",
        panel=LAYOUT,
        choices=choices(*ORIENTATIONS),
    )
    id_column: str | None = _column("The matrix's IDs are in", "The column that names the matrix's rows.", panel=LAYOUT)
    encoding: str | None = _encoding(MATRIX)
    separator: str | None = _separator(MATRIX)
    decimal: str | None = _decimal(MATRIX)
    worksheet: str | None = _worksheet(MATRIX)
    header_line: int | None = _header_line(MATRIX)
    samples_id_column: str | None = _column(
        "The sample sheet's IDs are in", "The column that names the sample sheet's samples.", panel=LAYOUT
    )
    samples_encoding: str | None = _encoding(SHEET)
    samples_separator: str | None = _separator(SHEET)
    samples_decimal: str | None = _decimal(SHEET)
    samples_worksheet: str | None = _worksheet(SHEET)
    samples_header_line: int | None = _header_line(SHEET)
    event: str | None = _column(
        "Status, if the outcome is a survival time",
        "The column that says whose time ended in the event, such as death, and whose is censored.",
        panel=DATA,
    )
    event_value: Names = _names(
        "The event is",
        "The values of the status that are the event.",
        advice="Samples with any other status are censored: they were followed that long without the event.",
        panel=DATA,
    )
    not_missing: Names = _names(
        "Words that are categories, not missing",
        "Values such as 'unknown' that are categories, although they usually mean a missing value.",
        panel=LAYOUT,
    )
    member: str | None = declare(
        None, "The matrix's file", "The file of an archive or folder that is the matrix.", panel=MATRIX
    )
    value_column: str | None = _column(
        "The quantity to read",
        "The quantity to read, where a file offers several, such as counts and TPM, or an h5ad file's layers.",
        panel=MATRIX,
    )
    map_ids: bool = declare(
        True,
        "Match other kinds of ID",
        "Match gene sets through other kinds of ID, aliases and mouse orthologues.",
        panel=SETS,
    )
    sets_layout: str | None = declare(
        None, "The gene-set file has", "Its layout: gmt, rows, gmx, columns, table, list or another.", panel=SETS
    )
    sets_name_column: str | None = _column("The sets' names are in", "In a table, the column of set names.", panel=SETS)
    sets_member_column: str | None = _column("Their members are in", "In a table, the column of members.", panel=SETS)
    sets_worksheet: str | None = _worksheet(SETS)
    sets_encoding: str | None = _encoding(SETS)
    groups: Names = _names(
        "Each sample's group",
        "A sample's label in the variable 'group', in place of a sample sheet.",
        panel=DATA,
        flag="--sample-group",
        metavar="SAMPLE=LABEL",
        repeated=True,
    )
    zeros: str | None = declare(
        None,
        "A zero in the matrix is",
        "What a 0 in the matrix means.",
        panel=MATRIX,
        choices=choices("missing", "measured"),
    )
    numeric: Names = _names(
        "Numbers that are quantities",
        "Variables whose numbers are quantities, although they look like labels.",
        panel=LAYOUT,
    )
    design: Names = _names(
        "Design",
        "The variables whose levels make the experiment's groups, in place of an outcome.",
        advice="Their values are labels, even if they are numbers.",
        panel=DATA,
    )

    def __post_init__(self) -> None:
        check_options(self)
        if self.design and (self.outcome or self.event or self.compare or self.reference is not None):
            raise InputError(
                "A design takes the place of an outcome with its classes and reference: give only one. With a design, "
                "name a comparison (--comparison) or a control (--control)."
            )
        if len(self.compare) not in (0, 2):
            raise InputError(f"Name two different classes to compare, not {listing(self.compare)}.")

    def for_sets(self) -> "ReadOptions":
        """Only those options that concern gene sets."""
        names = [name for name, option in options_of(ReadOptions).items() if option.panel == SETS]
        return ReadOptions(**{name: getattr(self, name) for name in names})


@documented
@dataclass(frozen=True, kw_only=True)
class Preparation:
    """What to do to the matrix before testing. No step chooses by which sample has which outcome.

    Examples
    --------
    >>> Preparation(transform="counts", most_variable=5000).most_variable
    5000
    """

    keep_samples: Names = _names(
        "Keep only samples with",
        "Keep only the samples that meet a condition, such as stage=II, stage=I,II, stage!=IV or hours>=45.",
        advice="The values that a column may equal are alternatives; all other conditions must fit too.",
        panel=SAMPLES,
        metavar="COLUMN=VALUE",
        unset="All",
    )
    drop_samples: Names = _names("Leave out", "The IDs of samples to leave out.", panel=SAMPLES)
    duplicates: str = declare(
        AUTO,
        "Features with the same name",
        "How features that share a name become one; auto adds up counts and averages other values.",
        panel=GAPS,
        choices=choices(
            auto="Add up counts, average other values",
            mean="Take their mean",
            sum="Add them up",
            highest_mean="Keep the highest",
            most_variable="Keep the most variable",
            first="Keep the first",
        ),
    )
    min_expression: float | None = declare(
        None,
        "Keep those that reach",
        "Keep the features that reach this value, before any logarithm, in enough samples.",
        advice="For counts and log-CPM it is in counts per million, and for counts it replaces the automatic filter.",
        panel=FILTER,
        step=1.0,
        unset="No minimum of your own",
    )
    min_expressed_share: float = declare(
        0.2, "…in this share of the samples", "The share of the samples that is enough.", panel=FILTER, least=0, most=1
    )
    transform: str = declare(
        "none",
        "Transform",
        "The logarithm to take.",
        advice="Values that are already logged need none.",
        panel=TRANSFORM,
        choices=TRANSFORMS,
        switches=True,
    )
    log_floor: float | None = declare(
        None,
        "Raise lower values to",
        "Before log2, raise lower values to this one.",
        advice="Low and negative intensities are mostly noise. With no floor, negative values are raised to 0.",
        panel=TRANSFORM,
        above=0,
        step=1.0,
        only_with=("transform", "log2"),
        unset="No floor",
    )
    max_missing: float = declare(
        0.2,
        "Leave out features missing in over",
        "Leave out the features that are missing in more than this share of the samples.",
        panel=GAPS,
        least=0,
        most=1,
    )
    missing: str = declare(
        "median",
        "For any other missing value",
        "What happens to the remaining missing values.",
        advice="Low values suit intensities that go missing below a limit of detection. A feature is then kept if it "
        "is measured in as many samples as the smallest group has, however many lack it.",
        panel=GAPS,
        choices=choices(
            median="Fill in the feature's median",
            mean="Fill in the feature's mean",
            drop_features="Leave out the feature",
            drop_samples="Leave out the sample",
            low="Fill in a low value of the sample's",
            auto="Automatic: low if low values go missing",
        ),
    )
    most_variable: int | None = declare(
        None,
        "Keep only the most variable",
        "Keep only this many features, those of the largest variance.",
        advice="The test can't allow for those that are left out.",
        panel=FILTER,
        least=1,
        step=500,
        unset="All",
    )
    relabel: Names = _names(
        "Relabel",
        "Give a sample another value of a variable than its sheet does, as in S3:treatment=control.",
        advice="Do this only if you know that the sheet is wrong: relabelling by the data favours a finding.",
        panel=SAMPLES,
        metavar="SAMPLE:COLUMN=VALUE",
        repeated=True,
    )
    add_up: Names = _names(
        "Add up technical replicates",
        "Make one sample of those that share a label in this column, or of a list such as S1_L1+S1_L2.",
        advice="Counts are added, and other values averaged. The result has the ID of the first.",
        panel=SAMPLES,
        metavar="COLUMN|A+B",
        repeated=True,
    )
    normalise: str = declare(
        "none",
        "Even out the samples' levels",
        "Shift each sample's logged values so that its typical feature is level with the other samples'.",
        advice="It takes most features to be unchanged. Automatic does it where the levels differ.",
        panel=TRANSFORM,
        choices=choices(none="No", median="By the median ratio", auto="Automatic"),
    )

    def automatic(self) -> "Preparation":
        """This preparation, with the transform, the levels and the missing values left to the data."""
        return replace(self, transform=AUTO, log_floor=None, normalise=AUTO, missing=AUTO)

    def __post_init__(self) -> None:
        check_options(self)
        if self.normalise == "median" and self.transform == "counts":
            raise InputError("Counts are normalised by TMM, so their levels need no evening out.")
        if self.log_floor is not None and self.transform != "log2":
            raise InputError("A floor goes with the log2 transform only.")
        for condition in self.keep_samples:
            if not is_condition(condition):
                raise InputError(f"Write the condition {quoted(condition)} as COLUMN=VALUE, or with <, >= or the like.")
        for edit in self.relabel:
            if "=" not in edit.partition(":")[2]:
                raise InputError(f"Write the new label {quoted(edit)} as SAMPLE:COLUMN=VALUE.")


def is_condition(text: str) -> bool:
    """Whether it compares a column with something, and so is more than a value."""
    return "=" in text or any(sign in text[1:] for sign in "<>")
