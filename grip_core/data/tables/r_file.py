"""The tables in an .rds or .RData file: data frames, matrices, Bioconductor's containers and lists of gene sets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from grip_core.data import limits
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables.input_file import InputFile, SavedAs
from grip_core.data.tables.r_format import MISSING_INTEGER, NULL, RObject, Type, read_objects
from grip_core.data.tables.rows import JOINT, Row, Rows, frame_rows, texts_of
from grip_core.data.tables.size import check_frame_size
from grip_core.data.vocabulary import are_results
from grip_core.errors import InputError
from grip_core.wording import listing, quoted

_NUMBERS = (Type.INTEGER, Type.REAL)
_VECTORS = (*_NUMBERS, Type.LOGICAL, Type.TEXT)
_DEEPEST_LIST = 3


@dataclass(frozen=True)
class Container:
    """Matrices of features × samples, which Bioconductor calls assays, with a table on each side."""

    kind: str
    assays: Mapping[str, Callable[[], np.ndarray]]  # the usual one first
    features: pd.DataFrame  # its index only counts them, if they have no names
    samples: pd.DataFrame


@dataclass(frozen=True, eq=False)
class ContainerRows(Rows):
    """The rows of a container's usual assay."""

    container: Container = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class SetRows(Rows):
    """Gene sets, whose rows are those of a GMT file."""

    sets: list[tuple[str, Sequence[str]]] = field(kw_only=True)


@dataclass(frozen=True)
class _RTable:
    """A "matrix" is mostly numbers, and wide enough to be one. A "part" of a container is read only by its name."""

    role: Literal["matrix", "container", "frame", "sets", "list", "part", "results"]
    thing: RObject


def r_rows(file: InputFile, saved: SavedAs, log: Log) -> Rows:
    with _reading(file.name):
        found = (table for name, thing in read_objects(file, saved.encoding) for table in _tables_in(name, thing))
        tables = {label or file.name: table for label, table in found}
        chosen = _choose(file, tables, saved)
        if sum(table.role not in ("part", "list") for table in tables.values()) > 1:
            log.notes.append(f"Read the object {quoted(chosen)} of {quoted(file.name)}.")
        role, thing = tables[chosen].role, tables[chosen].thing
        if role in ("sets", "list"):
            limits.check_limit(quoted(file.name), _longest(thing), limits.MAX_FEATURES, "members in a set")
            return _set_rows(file.name, _sets(thing) or [(chosen.split(".")[0], _members(thing))])
        if role == "container":
            container = _container(file.name, thing)
            return frame_rows(file.name, container.samples) if saved.prefix else _container_rows(file.name, container)
        beside = {name: table.thing for name, table in tables.items() if name != chosen and _could_be_sheet(table)}
        return frame_rows(file.name, _frame(file.name, thing), {name: _data_frame(x) for name, x in beside.items()})


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged file can hold anything anywhere
        raise InputError(
            f"{quoted(name)} is an R data file that is damaged, or holds objects that can't be read: "
            "save the table alone, with saveRDS or write.csv."
        ) from None


def _tables_in(name: str, thing: RObject, depth: int = 0) -> Iterator[tuple[str, _RTable]]:
    """Each table under the name that R would reach it by, such as `y$counts`."""
    if is_container := bool(_assays(thing)):
        yield name, _RTable("container", thing)
    if _is_data_frame(thing):
        yield name, _RTable(_role_of_frame(thing), thing)
    elif _shape(thing):
        yield name, _RTable("frame" if thing.type in (Type.TEXT, Type.LOGICAL) else "matrix", thing)
    elif _holds_sets(thing):
        yield name, _RTable("sets", thing)
    elif thing.type == Type.TEXT and depth == 0:
        yield name, _RTable("list", thing)
    elif thing.type == Type.LIST and depth < _DEEPEST_LIST:
        for label, element in thing.items():
            for path, table in _tables_in(f"{name}${label}".lstrip("$"), element, depth + 1):
                yield path, _RTable("part", table.thing) if is_container else table


def _choose(file: InputFile, tables: dict[str, _RTable], saved: SavedAs) -> str:
    option = saved.prefix + "worksheet"
    if saved.worksheet is not None and tables:
        if saved.worksheet not in tables:
            message = f"{quoted(file.name)} has no table {quoted(saved.worksheet)}; it has {listing(tables)}."
            raise ChoiceNeeded(message, option, tables)
        return saved.worksheet
    preferences = {
        "": [("matrix", "container"), ("frame",), ("results",), ("sets",)],
        "samples_": [("frame",), ("matrix", "container")],
        "sets_": [("frame", "sets"), ("list",), ("matrix", "results")],
    }[saved.prefix]
    for roles in preferences:
        fitting = [name for name, table in tables.items() if table.role in roles]
        if len(fitting := _without_containers_of_a_matrix(fitting, tables)) > 1:
            choices = [name for name, table in tables.items() if name in fitting or table.role not in ("part", "list")]
            raise ChoiceNeeded(f"{quoted(file.name)} holds the tables {listing(fitting)}: choose one.", option, choices)
        if fitting:
            return fitting[0]
    if saved.prefix == "sets_":
        raise InputError(f"{quoted(file.name)} holds no gene sets: save them as a named list, or as a data frame.")
    raise InputError(
        f"{quoted(file.name)} holds no data frame or matrix, and no SummarizedExperiment, ExpressionSet or DGEList. "
        "From another kind of object, such as Seurat's, save the matrix and the table of samples as plain objects."
    )


def _without_containers_of_a_matrix(names: list[str], tables: dict[str, _RTable]) -> list[str]:
    """A workspace often keeps the matrix from which its container was made, and then that is no second study."""

    def outline(thing: RObject) -> tuple[Any, ...]:
        return (_shape(thing), tuple(_names(thing)[1].value)) if _shape(thing) else ()

    def has_twin(container: RObject) -> bool:
        samples = tuple(container.slot("colData", "rownames").value)
        found = filter(None, map(outline, _assays(container).values()))
        return any((shape, columns or samples) in matrices or (shape, ()) in matrices for shape, columns in found)

    matrices = {outline(tables[name].thing) for name in names if tables[name].role == "matrix"}
    return [name for name in names if not has_twin(tables[name].thing)]


def _role_of_frame(frame: RObject) -> Literal["results", "matrix", "frame"]:
    if are_results([title for title, column in _columns(frame) if column.type in _NUMBERS]):
        return "results"
    return "matrix" if _is_mostly_numbers(frame) else "frame"


def _could_be_sheet(table: _RTable) -> bool:
    return table.role in ("frame", "part") and _is_data_frame(table.thing) and not _is_mostly_numbers(table.thing)


def _is_data_frame(thing: RObject) -> bool:
    """Bioconductor has a data frame of its own."""
    return (thing.type == Type.LIST and thing.is_a("data.frame")) or bool(thing.slot("nrows"))


def _columns(frame: RObject) -> list[tuple[str, RObject]]:
    return (frame.slot("listData") or frame).items()


def _is_mostly_numbers(frame: RObject) -> bool:
    columns = [column for _, column in _columns(frame)]
    return sum(column.type in _NUMBERS and not column.slot("class") for column in columns) >= max(3, 0.7 * len(columns))


def _shape(thing: RObject) -> tuple[int, ...]:
    """Of a data frame, a matrix or a sparse matrix; of anything else, ()."""
    if _is_data_frame(thing):
        names = thing.slot("nrows") or thing.slot("row.names")
        is_count = bool(thing.slot("nrows")) or (len(names.value) == 2 and names.value[0] == MISSING_INTEGER)
        return abs(int(names.value[-1])) if is_count else len(names.value), len(_columns(thing))
    is_sparse = thing.is_a("dgCMatrix", "dgRMatrix", "dgTMatrix", "dgeMatrix")
    sizes = thing.slot("Dim").value if is_sparse else thing.slot("dim").value if thing.type in _VECTORS else ()
    return tuple(map(int, sizes)) if len(sizes) == 2 else ()


def _names(thing: RObject) -> tuple[RObject, RObject]:
    """Of the rows and of the columns; NULL where there are none."""
    if not _is_data_frame(thing):
        rows, columns = (thing.slot("dimnames") or thing.slot("Dimnames")).value or (NULL, NULL)
        return rows, columns
    rows = thing.slot("rownames") or thing.slot("row.names")
    are_automatic = not len(rows.value) or rows.value[0] == MISSING_INTEGER  # R stores c(NA, -n)
    return NULL if are_automatic else rows, (thing.slot("listData") or thing).slot("names")


def _vector(thing: RObject) -> np.ndarray:
    if thing.type == Type.TEXT:
        return np.array(thing.value, dtype=object)
    values = thing.value.astype(bool) if thing.type == Type.LOGICAL else thing.value
    if thing.type != Type.REAL and (is_missing := thing.value == MISSING_INTEGER).any():
        values = values.astype(object if thing.type == Type.LOGICAL else float)
        values[is_missing] = np.nan
    return np.asarray(values)


def _column(thing: RObject, height: int) -> Any:
    """None for what can't be a column of a table, such as a matrix within a data frame."""
    if thing.is_a("Rle") and (lengths := thing.slot("lengths").value).sum() == height:
        runs = _column(thing.slot("values"), len(lengths))
        return None if runs is None else runs.repeat(lengths.astype(int))
    if thing.type not in (*_VECTORS, Type.LIST) or len(thing.value) != height:
        return None
    if thing.type == Type.LIST:
        are_plain = all(cell.type in (*_VECTORS, Type.NULL) for cell in thing.value) and not _is_data_frame(thing)
        return np.array([";".join(_members(cell)) for cell in thing.value], dtype=object) if are_plain else None
    if thing.is_a("factor"):
        levels = pd.Categorical(labels := thing.slot("levels").value, [x for x in labels if x is not None])
        codes = np.where(thing.value == MISSING_INTEGER, 0, thing.value).astype(int) - 1
        return levels.take(codes, allow_fill=True).set_ordered(thing.is_a("ordered"))
    values = _vector(thing)
    if thing.is_a("Date", "POSIXct"):
        return pd.to_datetime(values, unit="D" if thing.is_a("Date") else "s", errors="coerce")
    if thing.is_a("integer64"):  # stored in the bits of doubles
        whole = values.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    return values


def _data_frame(thing: RObject) -> pd.DataFrame:
    height, (rows, _) = _shape(thing)[0], _names(thing)
    columns = [(title, cells) for title, column in _columns(thing) if (cells := _column(column, height)) is not None]
    frame = pd.DataFrame(dict(enumerate(cells for _, cells in columns)), pd.RangeIndex(height))
    frame = frame.set_axis([title for title, _ in columns], axis=1)
    return frame.set_axis(texts_of(_vector(rows))) if rows else frame


def _matrix(name: str, thing: RObject) -> np.ndarray:
    from scipy import sparse

    height, width = shape = _shape(thing)
    limits.check_either_way(quoted(name), height, width)
    if _is_data_frame(thing):
        return _data_frame(thing).to_numpy()
    if thing.type in _VECTORS or thing.is_a("dgeMatrix"):
        return _vector(thing.slot("x") or thing).reshape(width, height).T
    values, rows, columns, starts = (thing.slot(slot).value for slot in "xijp")
    if thing.is_a("dgTMatrix"):
        return np.asarray(sparse.coo_array((values, (rows, columns)), shape).toarray())
    layout, places = (sparse.csc_array, rows) if thing.is_a("dgCMatrix") else (sparse.csr_array, columns)
    matrix = layout((values, places, starts), shape)
    matrix.check_format(full_check=True)
    return np.asarray(matrix.toarray())


def _frame(name: str, thing: RObject) -> pd.DataFrame:
    if _is_data_frame(thing):
        check_frame_size(name, *_shape(thing))
        return _data_frame(thing)
    values, (rows, columns) = _matrix(name, thing), _names(thing)
    return pd.DataFrame(values, rows.value or None, columns.value or _numbered_columns(values.shape[1]), copy=False)


def _numbered_columns(count: int) -> list[str]:
    """What R itself calls columns that have no names."""
    return [f"V{number + 1}" for number in range(count)]


def _assays(thing: RObject) -> dict[str, RObject]:
    """A container's matrices, known by its slots, so that classes derived from it open too. Of anything else, {}."""
    if thing.is_a("DGEList", "EList", "EListRaw"):
        found = [(name, thing.item(name)) for name in ("counts", "E")]
    elif thing.slot("phenoData"):  # an ExpressionSet
        found = sorted(thing.slot("assayData").items(), key=lambda pair: pair[0])
    elif thing.slot("colData"):  # a SummarizedExperiment, which once kept its assays in an environment
        assays = thing.slot("assays", "data") or thing.slot("assays", ".xData").item("data")
        found = assays.slot("listData").items()
    else:
        return {}
    found.sort(key=lambda pair: pair[0] not in ("counts", "exprs"))
    return {name: assay.slot("seed") if _shape(assay.slot("seed")) else assay for name, assay in found if assay}


def _container(name: str, thing: RObject) -> Container:
    assays = _assays(thing)
    ranges = thing.slot("rowRanges")
    feature_names = thing.slot("NAMES") or ranges.slot("ranges", "NAMES") or ranges.slot("partitioning", "NAMES")
    feature_tables = [thing.slot("featureData", "data"), ranges.slot("elementMetadata"), thing.slot("elementMetadata")]
    samples = thing.slot("colData") or thing.slot("phenoData", "data") or thing.item("samples") or thing.item("targets")
    features = next((table for table in feature_tables if _columns(table)), thing.item("genes"))
    first = next(iter(assays.values()))
    limits.check_shape(quoted(name), *reversed(shape := _check_assay(name, first)))
    rows, columns = _names(first)
    return Container(
        thing.slot("class").value[0],
        {title: cache(partial(_assay, name, assay, shape)) for title, assay in assays.items()},
        _side(features, feature_names or rows, range(shape[0])),
        _side(samples, thing.slot("colData", "rownames") or columns, _numbered_columns(shape[1])),
    )


def _check_assay(name: str, assay: RObject) -> tuple[int, ...]:
    if not (shape := _shape(assay)) or assay.type == Type.TEXT:
        raise InputError(
            f"The assay of {quoted(name)} is no matrix of numbers, or keeps its values in another file: "
            "in R, turn it into a plain matrix with as.matrix, and save the object again."
        )
    return shape


def _assay(name: str, assay: RObject, shape: tuple[int, ...]) -> np.ndarray:
    with _reading(name):
        if _check_assay(name, assay) != shape:
            raise ValueError("The assays differ in shape.")
        return _matrix(name, assay).astype(float, copy=False)


def _side(table: RObject, names: RObject, otherwise: Sequence[Any]) -> pd.DataFrame:
    """A container ties its tables to its assays by position."""
    frame = _data_frame(table) if _is_data_frame(table) else pd.DataFrame(index=otherwise)
    return frame.set_axis(texts_of(_vector(names)) if names else otherwise)


def _container_rows(name: str, container: Container) -> Rows:
    def read() -> Iterator[Row]:
        yield Row(1, JOINT.join(["", *container.samples.index]))
        assay = next(iter(container.assays.values()))()
        for line, (feature, values) in enumerate(zip(container.features.index, assay, strict=True), 2):
            yield Row(line, JOINT.join(texts_of([feature, *values])))

    return ContainerRows(name, None, len(container.features) + 1, read, container=container)


def _holds_sets(thing: RObject, depth: int = 0) -> bool:
    """Whether it is a list of vectors of IDs, or of GSEABase's sets, or of such lists."""

    def is_set(element: RObject) -> bool:
        if element.type == Type.REAL:
            return not np.any(element.value % 1 > 0) and not _shape(element)
        is_vector = element.type in (Type.TEXT, Type.INTEGER, Type.NULL) and not _shape(element)
        return is_vector or bool(element.slot("geneIds")) or (depth < _DEEPEST_LIST and _holds_sets(element, depth + 1))

    is_list = thing.type == Type.LIST and not _is_data_frame(thing)
    return is_list and any(thing.value) and all(map(is_set, thing.value))


def _longest(thing: RObject) -> int:
    return max(map(_longest, thing.value), default=0) if thing.type == Type.LIST else len(thing.value)


def _sets(thing: RObject, prefix: str = "") -> list[tuple[str, Sequence[str]]]:
    sets: list[tuple[str, Sequence[str]]] = []
    for label, element in thing.items():
        name = prefix + (label if thing.slot("names") else f"set {label}")
        if element.type == Type.S4:
            sets.append((element.slot("setName").value[0] or name, _members(element.slot("geneIds"))))
        elif element.type != Type.LIST:
            sets.append((name, _members(element)))
        elif element.slot("names") or any(len(each.value) != 1 for each in element.value):
            sets += _sets(element, f"{name}: ")
        else:  # list("TP53", "MDM2"), as JSON becomes
            sets.append((name, [member for each in element.value for member in _members(each)]))
    return sets


def _members(vector: RObject) -> list[str]:
    """Numbers that have names are the weights of the genes that name them."""
    if vector.type in _NUMBERS and vector.slot("names") and not vector.is_a("factor"):
        vector = vector.slot("names")
    return [text for text in texts_of(_column(vector, len(vector.value)) if vector else ()) if text]


def _set_rows(name: str, sets: list[tuple[str, Sequence[str]]]) -> Rows:
    def read() -> Iterator[Row]:
        return (Row(line, JOINT.join([title, "", *members])) for line, (title, members) in enumerate(sets, 1))

    return SetRows(name, None, len(sets), read, sets=sets)
