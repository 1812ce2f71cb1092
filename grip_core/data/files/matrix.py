"""Read the matrix from whatever holds it: a file, a folder, an archive, an AnnData object or a data frame."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from grip_core.data.files.archives import is_archive, unpack
from grip_core.data.files.preview import Ids, looks_like_sheet, previews_of, sheets_among
from grip_core.data.files.sorting import Assignment, assign
from grip_core.data.formats import read_cells
from grip_core.data.formats.candidate import Candidate
from grip_core.data.formats.containers import anndata_grid, is_anndata
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables.grid import CellOptions, Grid
from grip_core.data.tables.input_file import InputFile
from grip_core.data.tables.r_format import is_r_file
from grip_core.data.tables.rows import frame_rows
from grip_core.errors import InputError
from grip_core.wording import listing, quoted

MatrixLike = Any  # a path, an InputFile, a DataFrame or an AnnData object; anndata is an extra


@dataclass(frozen=True, eq=False)
class OpenedMatrix:
    """A matrix, and the sample sheets that came with it."""

    grid: Grid
    sheets: tuple[InputFile, ...] = ()


def is_in_memory(matrix: MatrixLike) -> bool:
    return isinstance(matrix, pd.DataFrame) or is_anndata(matrix)


def read_object(matrix: MatrixLike, options: CellOptions, log: Log) -> OpenedMatrix:
    if is_anndata(matrix):
        return OpenedMatrix(anndata_grid("AnnData", matrix, options, log))
    candidate = Candidate(InputFile("DataFrame", b""), options, log)
    candidate.rows = frame_rows("DataFrame", matrix)
    return OpenedMatrix(read_cells(candidate))


def read_matrix(file: InputFile, options: CellOptions, log: Log) -> OpenedMatrix:
    return (_read_archive if is_archive(file) else _read_file)(file, options, log)


def sheet_files(file: InputFile) -> tuple[InputFile, ...]:
    """The sample sheets in a folder or an archive, or else the file itself."""
    if not is_archive(file):
        return (file,)
    files = unpack(file).files
    if not files:
        raise InputError(f"{quoted(file.name)} holds no files.")
    found = assign(previews_of(files))
    is_whole_study = found.matrix is not None and found.sheets and not looks_like_sheet(found.matrix.first)
    return _distinct(found) if is_whole_study else tuple(files)


def _distinct(found: Assignment) -> tuple[InputFile, ...]:
    return tuple(dict.fromkeys(preview.file for preview in found.sheets))


def _read_file(file: InputFile, options: CellOptions, log: Log) -> OpenedMatrix:
    candidate = Candidate(file, options, log)
    grid = read_cells(candidate)
    return OpenedMatrix(grid, _sheets_in_r_file(candidate, grid) if is_r_file(candidate.start) else ())


def _sheets_in_r_file(candidate: Candidate, grid: Grid) -> tuple[InputFile, ...]:
    """The file's other data frames that list the samples. Parquet carries their factors."""
    sides = sorted([Ids(grid.header[1:]), Ids(grid.column(0))], key=len)
    sheets = [
        InputFile(f"{candidate.file.name}: {name}", frame.loc[:, ~frame.columns.duplicated()].to_parquet())
        for name, frame in candidate.rows.other_frames.items()
        if not frame.empty
    ]
    found, _ = sheets_among(previews_of(sheets), sides[0], sides[1], is_open=True)
    return tuple(preview.file for preview in found)


def _read_archive(file: InputFile, options: CellOptions, log: Log) -> OpenedMatrix:
    name, contents = quoted(file.name), unpack(file)
    if len(contents.files) == 1:
        return _read_file(contents.files[0], options, log)
    found = assign(previews_of(contents.files), options.member)
    if (matrix := found.matrix) is None:
        held = [each.name for each in contents.files] + list(contents.skipped)
        problem = next((f" {preview.problem}" for preview in found.unused if preview.problem), "")
        raise InputError(f"{name} holds no matrix among its files ({listing(held)}).{problem}")
    if found.alternatives:
        choices = [each.name for each in (matrix, *found.other_matrices)]
        raise ChoiceNeeded(f"{name} holds more than one matrix ({listing(choices)}): choose one.", "member", choices)
    if not matrix.others:
        log.notes.append(f"Took {quoted(matrix.name)} for the matrix of {name}.")
        opened = _read_file(
            matrix.files[0], replace(options, worksheet=options.worksheet or matrix.first.worksheet), log
        )
    else:
        opened = OpenedMatrix(matrix.read(file.name, options, log))
    _report_unused(name, found, log)
    return OpenedMatrix(opened.grid, _distinct(found) or opened.sheets)


def _report_unused(name: str, found: Assignment, log: Log) -> None:
    log.warnings += found.doubts
    if found.other_matrices:
        log.notes.append(f"Other matrices in {name}: {listing(each.name for each in found.other_matrices)}.")
    if found.sets:
        sets = listing(preview.name for preview in found.sets)
        log.notes.append(f"{sets} in {name} seems to hold gene sets; to use them, give it as the gene-set file.")
    if found.unused:
        log.notes.append(f"Not used from {name}: {listing(preview.name for preview in found.unused)}.")
