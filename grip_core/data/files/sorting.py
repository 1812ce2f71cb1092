"""Say which of a user's files is the matrix, which are sample sheets and which holds gene sets.

The matrix is found first, since its IDs tell what the others are.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path, PurePosixPath

from grip_core.data import limits
from grip_core.data.files.archives import BY_PRODUCT, Contents, folder_name, is_archive, unpack
from grip_core.data.files.preview import (
    Ids,
    Preview,
    is_settings_file,
    looks_like_sheet,
    previews_of,
    sets_evidence,
    sheets_among,
)
from grip_core.data.formats import matrix_market, one_sample, read_cells
from grip_core.data.formats.candidate import Candidate
from grip_core.data.formats.containers import H5AD
from grip_core.data.formats.gsea import CLS
from grip_core.data.formats.long_table import LONG_TABLE
from grip_core.data.formats.matrix_market import MATRIX_MARKET
from grip_core.data.formats.one_sample import natural_order
from grip_core.data.formats.plain import FRAME, PLAIN, PLINK
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables.grid import CellOptions, Grid
from grip_core.data.tables.input_file import FileLike, InputFile, as_input_file, files_in, is_by_product, is_hidden
from grip_core.data.vocabulary import names_feature_ids, names_sample_ids
from grip_core.errors import InputError
from grip_core.wording import listing, quoted

ROLES = ("matrix", "samples", "sets", "unused")
WORKSHEET_OPTIONS = {"matrix": "worksheet", "samples": "samples_worksheet", "sets": "sets_worksheet"}

_FEWEST_SAMPLE_FILES = 3
_SETTINGS_FILE = "It is a settings file of GRIP Explorer: restore it on the Report page, or give it to --settings."
_QUANTITY_IN_NAME = re.compile(r"(?<![a-z])(tpm|[fr]pkm|cpm|uq|genes|isoforms|transcripts|exons)(?![a-z])")
# A cBioPortal study has a matrix for each assay, and others of their z-scores.
_STUDY_EXPRESSION = re.compile(r"data_(mrna|expression|rna_seq)(?!.*z_?scores?).*", re.IGNORECASE)


@dataclass(frozen=True)
class Item:
    """A file, a worksheet, or several files that make one matrix. It has no `files` if it couldn't be opened."""

    name: str
    role: str
    reason: str
    files: tuple[InputFile, ...] = ()
    worksheet: str | None = None


@dataclass(frozen=True)
class Arrival:
    """What each of a user's files was taken for.

    Attributes
    ----------
    items : tuple of Item
        Each has a distinct `name`, a `role` ("matrix", "samples", "sets" or "unused") and the `reason` for it.
    doubts : tuple of str
        What the user should check.

    Examples
    --------
    >>> from grip_core.data import example_files
    >>> arrival = sort_files(example_files().values())
    >>> sorted(arrival.with_role(arrival.files["sets"].name, "unused").files)
    ['matrix', 'samples']
    """

    items: tuple[Item, ...] = ()
    doubts: tuple[str, ...] = ()

    @cached_property
    def files(self) -> dict[str, InputFile]:
        """One file for each role that is filled. Several sheets, or the files of one matrix, are packed as one."""
        found = {}
        for role in WORKSHEET_OPTIONS:
            items = [item for item in self.items if item.role == role]
            files = list({id(file): file for item in items for file in item.files}.values())
            if len(files) == 1:
                found[role] = replace(files[0], name=PurePosixPath(files[0].name).name)
            elif files:
                name = f"{PurePosixPath(files[0].name).name} and {len(files) - 1:,} more"
                found[role] = InputFile.of_files(name, _without_shared_folder(files))
        return found

    @property
    def options(self) -> dict[str, str]:
        """The fields of `ReadOptions` that pick the worksheets to which the roles were given."""
        return {
            WORKSHEET_OPTIONS[item.role]: item.worksheet
            for item in reversed(self.items)
            if item.worksheet is not None and item.role != "unused"
        }

    def with_role(self, name: str, role: str) -> "Arrival":
        """The user's correction. There is one matrix and one file of sets, so the former one becomes unused."""
        chosen = next((item for item in self.items if item.name == name), None)
        if chosen is None or role not in ROLES:
            raise InputError(f"No file {quoted(name)} can be given the role {quoted(role)}.")
        if not chosen.files and role != "unused":
            raise InputError(f"{quoted(name)} can't be used. {chosen.reason}")

        def corrected(item: Item) -> Item:
            if item is chosen:
                return item if item.role == role else replace(item, role=role, reason="You chose this.")
            if item.role == role and role in ("matrix", "sets"):
                return replace(item, role="unused", reason=f"You chose {quoted(name)} instead.")
            return item

        return Arrival(tuple(map(corrected, self.items)))


def _without_shared_folder(files: list[InputFile]) -> list[InputFile]:
    """So that the same files have the same checksum, whether they came loose, in a folder or in an archive."""
    levels = zip(*(file.name.split("/")[:-1] for file in files), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return [replace(file, name=file.name.split("/", shared)[-1]) for file in files]


def sort_files(files: Iterable[FileLike]) -> Arrival:
    """Tell a matrix, its sample sheets and gene sets apart, by their content.

    Parameters
    ----------
    files : iterable of path or InputFile
        Files, folders and zip or tar archives, in any order. One that can't be read is listed as unused.

    Returns
    -------
    Arrival

    Examples
    --------
    >>> matrix = InputFile("b.csv", b"gene,s1,s2,s3\\nTP53,5.1,6.2,5.5\\nMYC,8.0,7.1,8.3\\n")
    >>> sheet = InputFile("a.csv", b"id,dose\\ns1,5\\ns2,10\\ns3,20\\n")
    >>> [(item.name, item.role) for item in sort_files([sheet, matrix]).items]
    [('b.csv', 'matrix'), ('a.csv', 'samples')]
    """
    contents = _gather([files] if isinstance(files, str | os.PathLike | InputFile) else list(files))
    found = assign(previews_of(contents.files))
    items = [*_items(found), *(Item(name, "unused", reason) for name, reason in contents.skipped.items())]
    seen: Counter[str] = Counter()
    for position, item in enumerate(items):
        seen[item.name] += 1
        if seen[item.name] > 1:
            items[position] = replace(item, name=f"{item.name} ({seen[item.name]})")
    doubts = found.doubts
    if found.matrix is None and items:
        doubts.insert(0, "None of the files holds a matrix of numbers.")
    elif found.matrix and found.alternatives:
        others = listing(other.name for other in found.alternatives)
        doubts.insert(0, f"{quoted(found.matrix.name)} was taken for the matrix, but it could be {others} instead.")
    return Arrival(tuple(items), tuple(doubts))


def _gather(sources: list[FileLike]) -> Contents:
    """Every file, once, in order of name. Where several archives or folders came, each one's name leads its files'."""
    gathered = Contents()
    for source in sources:
        name = source.name if isinstance(source, InputFile) else Path(source).resolve().name
        if is_hidden(name) and sources[1:]:  # one that is given alone is meant, such as R's workspace .RData
            continue
        if isinstance(source, InputFile) or not Path(source).is_dir():
            _add(gathered, name, source, f"{folder_name(name)}/" if sources[1:] else "")
            continue
        for part in files_in(Path(source)):
            inner = f"{name}/{part}" if sources[1:] else part
            _add(gathered, inner, Path(source, part), f"{folder_name(inner)}/")
    limits.check_limit("What was given", len(gathered.files), limits.MAX_FILES, "files")
    gathered.files = sorted(dict.fromkeys(gathered.files), key=lambda file: (file.name, file.content))
    return gathered


def _add(gathered: Contents, name: str, source: FileLike, folder: str) -> None:
    try:
        if is_by_product(name):
            raise InputError(BY_PRODUCT)
        file = replace(as_input_file(source), name=name)
        inside = unpack(file) if is_archive(file) else None
        files = [file] if inside is None else [replace(each, name=folder + each.name) for each in inside.files]
        size = gathered.size + sum(len(each.content) for each in files)
        limits.check_bytes(f"With the other files, {quoted(name)}", size, limits.MAX_BYTES)
    except InputError as error:
        gathered.skipped[name] = str(error)
        return
    gathered.files, gathered.size = gathered.files + files, size
    gathered.skipped |= {folder + inner: why for inner, why in (inside.skipped if inside else {}).items()}


@dataclass(frozen=True, eq=False)
class MatrixFiles:
    """One file; or a Matrix Market file with its lists; or files of one sample each."""

    first: Preview
    others: tuple[InputFile, ...] = ()

    @property
    def files(self) -> tuple[InputFile, ...]:
        return self.first.file, *self.others

    @property
    def is_by_sample(self) -> bool:
        return bool(self.others) and self.first.format is not MATRIX_MARKET

    @property
    def name(self) -> str:
        return f"{self.first.name} and {len(self.others):,} more" if self.is_by_sample else self.first.name

    @property
    def reason(self) -> str:
        if self.is_by_sample:
            return f"Each of these {len(self.files):,} files holds one sample's values."
        return (self.first.format or PLAIN).reason

    def read(self, name: str, options: CellOptions, log: Log) -> Grid:
        """`name` is what messages are to call a matrix of many files."""
        if self.is_by_sample:
            return one_sample.read_together(name, self.files, options, log)
        if self.others:
            return matrix_market.read_together(name, self.first.file, self.files, log)
        return read_cells(Candidate(self.first.file, options, log))

    @property
    def is_usual_choice(self) -> bool:
        """Whether a program's own naming marks it as the one that people analyse."""
        is_filtered = self.first.format is MATRIX_MARKET and "filtered" in self.first.file.name
        return is_filtered or bool(_STUDY_EXPRESSION.fullmatch(PurePosixPath(self.first.file.name).name))

    @property
    def rank(self) -> tuple[bool, bool, int]:
        preview = self.first
        is_clear = bool(self.others) or not preview.is_table or sum(preview.numeric) >= 0.8 * len(preview.numeric)
        size = preview.n_rows * len(preview.header) * len(self.files) or len(preview.file.content)
        return self.is_usual_choice, is_clear, size

    @cached_property
    def sides(self) -> tuple[Ids, Ids, bool]:
        """Some IDs of its samples and of its features, and whether the two could be the other way round."""
        preview = self.first
        down = [cell for cells in preview.columns[:3] for cell in cells if not re.fullmatch(r"-?\d*[.,]\d+", cell)]
        if preview.format in (H5AD, MATRIX_MARKET):
            try:
                grid = self.read(self.name, CellOptions(), Log())
            except InputError:  # it is said when the matrix is read
                return Ids([]), Ids([]), False
            across, down = grid.header[1:], grid.column(0)
        elif self.others:
            return Ids([file.name for file in self.files]), Ids(down), False
        elif preview.format is LONG_TABLE:
            columns = dict(zip(preview.header, preview.columns, strict=False))
            labels = [cell for cells in columns.values() for cell in cells if not re.fullmatch(r"-?\d*\.\d+", cell)]
            named = [cell for title, cells in columns.items() if names_sample_ids(title) for cell in cells]
            return Ids(named or labels), Ids(labels), False
        else:
            across = preview.header
        is_open = preview.format in (PLAIN, FRAME) and not names_feature_ids(across[0])
        in_rows = preview.format in (H5AD, PLINK) or (is_open and preview.n_rows < len(across))
        return (Ids(down), Ids(across), is_open) if in_rows else (Ids(across), Ids(down), is_open)


def _find_matrices(previews: Sequence[Preview]) -> list[MatrixFiles]:
    """The likeliest first."""
    files = [preview.file for preview in previews]
    sparse = [preview for preview in previews if preview.format is MATRIX_MARKET]
    found = [MatrixFiles(each, tuple(matrix_market.companions(each.file, files).values())) for each in sparse]
    found += _groups([preview for preview in previews if preview.sample_kind and preview.worksheet is None])
    taken = {id(file) for matrix in found for file in matrix.files}
    found += [MatrixFiles(preview) for preview in previews if id(preview.file) not in taken and _is_matrix(preview)]
    return sorted(found, key=lambda matrix: matrix.rank, reverse=True)


def _is_matrix(preview: Preview) -> bool:
    if preview.format in (PLAIN, FRAME):
        count = sum(preview.numeric)
        return not preview.holds_results and (count >= 10 or count >= max(3, len(preview.numeric) / 3))
    return preview.format is LONG_TABLE or not (preview.format is None or preview.is_table or preview.only_describes)


def _groups(previews: Sequence[Preview]) -> list[MatrixFiles]:
    """Files of one sample each go together if they have the same columns, and name the same quantity."""
    names = Ids([preview.file.name for preview in previews[: limits.MAX_SAMPLES]])
    groups = defaultdict(list)
    for preview in previews:
        if not names.are_listed_in(preview.columns[0]):  # a sheet of samples and doses has the same two columns
            words = _QUANTITY_IN_NAME.findall(PurePosixPath(preview.file.name).name.lower())
            groups[preview.sample_kind, *sorted(set(words))].append(preview)
    large = [members for members in groups.values() if len(members) >= _FEWEST_SAMPLE_FILES]
    ordered = [sorted(members, key=lambda preview: natural_order(preview.name)) for members in large]
    return [MatrixFiles(first, tuple(preview.file for preview in others)) for first, *others in ordered]


@dataclass
class Assignment:
    """`alternatives` could be the matrix as well as the one taken. Each preview with a role has its reason."""

    matrix: MatrixFiles | None = None
    other_matrices: list[MatrixFiles] = field(default_factory=list)
    alternatives: list[MatrixFiles] = field(default_factory=list)
    sheets: dict[Preview, str] = field(default_factory=dict)
    sets: dict[Preview, str] = field(default_factory=dict)
    unused: dict[Preview, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)


def assign(previews: Sequence[Preview], member: str | None = None) -> Assignment:
    """`member` names the matrix, or one of its files."""
    settings = dict.fromkeys(filter(is_settings_file, previews), _SETTINGS_FILE)
    previews = [preview for preview in previews if preview not in settings]
    matrices = _find_matrices(previews)
    matrix = _chosen(matrices, previews, member)
    found = Assignment(matrix, unused=settings)
    grouped = {id(file) for each in matrices if each.others for file in each.files}
    rest = [
        preview for preview in previews if id(preview.file) not in grouped and not (matrix and preview is matrix.first)
    ]
    samples, features, is_open = matrix.sides if matrix and rest else (Ids([]), Ids([]), False)
    found.sheets, features = sheets_among(_without_study_tables(rest), samples, features, is_open)
    _set_aside_strays(found, [preview for preview in rest if preview not in found.sheets])
    settled = found.sheets | found.unused
    found.other_matrices = [each for each in matrices if each is not matrix and each.first not in settled]
    rest = [each for each in rest if each not in settled and all(each is not m.first for m in found.other_matrices)]
    if matrix and member is None:
        found.alternatives = [each for each in found.other_matrices if each.is_usual_choice == matrix.is_usual_choice]
    _settle_sheets(found, rest)
    _settle_sets(found, [preview for preview in rest if preview not in found.sheets | found.unused], features)
    return found


def _chosen(matrices: list[MatrixFiles], previews: Sequence[Preview], member: str | None) -> MatrixFiles | None:
    if member is None:
        # Failing a likely one, the largest table with numbers: reading it will say what is wrong.
        tables = [
            preview
            for preview in previews
            if preview.is_table and any(preview.numeric) and not looks_like_sheet(preview)
        ]
        largest = max(tables, key=lambda preview: len(preview.file.content), default=None)
        return matrices[0] if matrices else MatrixFiles(largest) if largest else None
    for offered in (matrices, [MatrixFiles(preview) for preview in previews]):
        for spell in (str, lambda name: PurePosixPath(name).name):
            named = [m for m in offered if member in map(spell, (m.name, *(file.name for file in m.files)))]
            if named and len({id(matrix.files[0]) for matrix in named}) == 1:
                return named[0]
    choices = [matrix.name for matrix in matrices] or [preview.name for preview in previews]
    raise ChoiceNeeded(f"No one file is called {quoted(member)}; there are {listing(choices)}.", "member", choices)


def _without_study_tables(previews: Sequence[Preview]) -> Sequence[Preview]:
    """Besides its clinical sheets, a cBioPortal study lists its samples in timelines and gene panels."""
    names = {preview: PurePosixPath(preview.file.name).name for preview in previews}
    if not any(name.startswith("data_clinical") for name in names.values()):
        return previews
    return [preview for preview, name in names.items() if not re.match("data_(?!clinical)", name)]


def _set_aside_strays(found: Assignment, rest: list[Preview]) -> None:
    """A file that is named like the samples' files but can't be read like them is a sample lost."""
    if found.matrix is None or not found.matrix.is_by_sample:
        return
    endings = {_ending(file.name) for file in found.matrix.files}
    patterns = {re.sub(r"\d+", "0", file.name) for file in found.matrix.files}
    is_distinctive = len(endings) == 1 and not endings & {"txt", "csv", "tsv", ""}
    for preview in rest:
        name = preview.file.name
        if re.sub(r"\d+", "0", name) in patterns or (is_distinctive and _ending(name) in endings):
            found.unused[preview] = preview.problem or "Its columns are not those of the other samples' files."
            found.doubts.append(
                f"Left out {quoted(name)}, which is named like a sample's file. {found.unused[preview]}"
            )


def _ending(name: str) -> str:
    return PurePosixPath(name).name.removesuffix(".gz").partition(".")[2]


def _settle_sheets(found: Assignment, rest: list[Preview]) -> None:
    """Sheets with IDs can be joined. A CLS file can't, so it is used only alone."""
    labels = [preview for preview in rest if preview.format is CLS]
    series = [preview for preview in rest if preview.only_describes and preview not in labels]
    role = found.unused if found.sheets else found.sheets
    role |= dict.fromkeys(series, "It describes the samples of a GEO series.")
    if labels and not found.sheets:
        found.sheets[labels.pop(0)] = "It is a CLS file, with a class or a value for each sample."
        if found.matrix and found.matrix.others:
            found.doubts.append(
                "A CLS file has no IDs, so it is matched to the samples by position: check that it follows their order."
            )
    if labels:
        found.unused |= dict.fromkeys(labels, "A CLS file has no IDs, so it can't be joined to another sample sheet.")
        found.doubts.append(
            f"The outcome could also be in {listing(preview.name for preview in labels)}; "
            f"{quoted(next(iter(found.sheets)).name)} was taken."
        )
    if not found.sheets and (likely := next(filter(looks_like_sheet, rest), None)):
        found.sheets[likely] = "It has a column of sample IDs."
        if found.matrix:
            found.doubts.append(
                f"{quoted(likely.name)} looks like a sample sheet, but its IDs seem not to be the matrix's."
            )


def _settle_sets(found: Assignment, rest: list[Preview], features: Ids) -> None:
    evidence = {preview: sets_evidence(preview, features) for preview in rest}
    for preview in rest:
        if looks_like_sheet(preview) and found.matrix and evidence[preview][0] < 2:
            found.unused[preview] = _of_other_samples(preview, found.matrix)
            del evidence[preview]
    best = max(evidence, key=lambda preview: evidence[preview][0], default=None)
    for preview, (strength, reason) in evidence.items():
        if strength and preview is best:
            found.sets[preview] = reason
        elif strength:
            found.unused[preview] = "It may hold gene sets too, but one file of sets is used at a time."
        elif preview.holds_results:
            found.unused[preview] = "It is a table of results, with p-values."
        else:
            found.unused[preview] = (
                preview.problem or "It is no matrix, and seems to list neither its samples nor sets."
            )


def _of_other_samples(sheet: Preview, matrix: MatrixFiles) -> str:
    ids = next(cells for title, cells in zip(sheet.header, sheet.columns, strict=False) if names_sample_ids(title))
    reason = f"It looks like a sample sheet, but of other samples: it has {listing(ids[:2])}"
    if matrix.first.format is not PLAIN or matrix.others:
        return f"{reason}."
    header, first_column = matrix.first.header, matrix.first.columns[0]
    in_rows = not names_feature_ids(header[0]) and matrix.first.n_rows < len(header)
    return f"{reason}, and the matrix has {listing(first_column[:2] if in_rows else header[-2:])}."


def _items(found: Assignment) -> Iterable[Item]:
    def listed(role: str, reasons: dict[Preview, str]) -> list[Item]:
        return [Item(each.name, role, why, (each.file,), each.worksheet) for each, why in reasons.items()]

    if matrix := found.matrix:
        yield Item(matrix.name, "matrix", matrix.reason, matrix.files, matrix.first.worksheet)
    yield from listed("samples", found.sheets)
    yield from listed("sets", found.sets)
    for other in found.other_matrices:
        why = "It could be a matrix too, but one is used at a time."
        yield Item(other.name, "unused", why, other.files, other.first.worksheet)
    yield from listed("unused", found.unused)
