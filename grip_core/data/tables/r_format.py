"""The objects in an .rds or .RData file, in the format that "R Internals" describes. No code in the file runs.

The format states each vector's length before its values, so everything is measured before it is unpacked.
Functions are read only to get past them: a DESeqDataSet holds compiled ones, at which the package `rdata` stops.
"""

import codecs
import io
import math
import re
import struct
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from typing import IO, Any

import numpy as np

from grip_core.data import limits
from grip_core.data.tables.input_file import LARGE_BYTES, InputFile, unpacked, unpacked_size
from grip_core.data.tables.rows import cell_text
from grip_core.data.tables.size import CHUNK_BYTES, check_frame_size
from grip_core.errors import InputError
from grip_core.wording import quoted

MISSING_INTEGER = -(2**31)
_SIGNATURE = re.compile(rb"(RD[XA][23]\r?\n)?(X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6})")
_HAS_CLASS, _HAS_ATTRIBUTES, _HAS_TAG = 1 << 8, 1 << 9, 1 << 10  # beside the type, in the flags
_IS_LATIN_1, _IS_UTF_8 = 1 << 14, 1 << 15
_EMPTY_SLOT = "\x01NULL\x01"


class Type(IntEnum):
    """R's codes for the types of objects."""

    SYMBOL = 1
    PAIRS = 2
    FUNCTION = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    LOGICAL = 10
    INTEGER = 13
    REAL = 14
    COMPLEX = 15
    TEXT = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    COMPACT = 238
    PAIRS_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    REPEATED_CALL = 243
    CALL_TO_REPEAT = 244
    NULL = 254
    REFERENCE = 255


_LINKED = {Type.PAIRS, Type.FUNCTION, Type.PROMISE, Type.CALL, Type.DOTS}
_CALLS_WITH_ATTRIBUTES = {Type.PAIRS_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES}
_CALLS = {Type.PAIRS, Type.CALL, Type.CALL_TO_REPEAT, *_CALLS_WITH_ATTRIBUTES}
_CONSTANTS = {241, 242, 250, 251, 252, 253, Type.NULL}  # R's own environments, and marks for nothing
_PACKAGES = {247, 248, 249}  # environments that are saved by name
_DTYPES = {Type.LOGICAL: "i4", Type.INTEGER: "i4", Type.REAL: "f8", Type.COMPLEX: "c16", Type.RAW: "u1"}


@dataclass(eq=False, slots=True)
class RObject:
    """`value` is an array, a list of texts or objects, a symbol's name, or the named objects of an environment."""

    type: int
    value: Any = ()
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.type != Type.NULL

    def slot(self, *path: str) -> "RObject":
        """An attribute, which is how an S4 object keeps its slots, or an attribute's attribute; or else NULL."""
        return self.attributes.get(path[0], NULL).slot(*path[1:]) if path else self

    def is_a(self, *classes: str) -> bool:
        return any(name in classes for name in self.slot("class").value)

    def items(self) -> list[tuple[str, "RObject"]]:
        """The elements of a list or an environment, by their names or else by their positions."""
        if self.type in (Type.PAIRS, Type.ENVIRONMENT):
            return list(self.value)
        if self.type != Type.LIST:
            return []
        names = self.slot("names").value or [None] * len(self.value)
        return [(name or str(n), item) for n, (name, item) in enumerate(zip(names, self.value, strict=True), 1)]

    def item(self, name: str) -> "RObject":
        return dict(self.items()).get(name, NULL)


NULL = RObject(Type.NULL)


def is_r_file(start: bytes) -> bool:
    return bool(_SIGNATURE.match(start))


def read_objects(file: InputFile, encoding: str | None = None) -> list[tuple[str, RObject]]:
    """A workspace's objects by name, or the one object of an .rds file under an empty name.

    `encoding` overrules the one that the file states for texts that aren't marked with their own.
    """
    with unpacked(file) as raw:
        stream = io.BufferedReader(raw)  # type: ignore[type-var]
        first = stream.readline()
        is_workspace = first.startswith(b"RD")
        is_binary = (stream.readline() if is_workspace else first).startswith(b"X")
        thing = (_Parser if is_binary else _AsciiParser)(file, stream, encoding).read()
        stream.read(1)  # a compressed file's checksum is tested at its end
    return thing.items() if is_workspace else [("", thing)]


class _Parser:
    def __init__(self, file: InputFile, stream: IO[bytes], encoding: str | None) -> None:
        self._file, self._name, self._stream, self._encoding = file, file.name, stream, encoding
        self._references = [NULL]  # they count from 1
        self._totals: Counter[str] = Counter()
        self._size = 0

    def read(self) -> RObject:
        version, _, _ = self._integer(), self._integer(), self._integer()
        if version == 3:
            stated = _stated_encoding(self._bytes(self._integer()).decode())
            self._encoding = self._encoding or stated
        return self._object()

    def _integer(self) -> int:
        return int(struct.unpack(">i", self._stream.read(4))[0])

    def _bytes(self, length: int) -> bytes:
        self._add_bytes(length)
        if len(content := self._stream.read(length)) != length:
            raise ValueError("The file ends inside a value.")
        return content

    def _array(self, dtype: np.dtype, length: int) -> np.ndarray:
        values, step = np.empty(length, dtype), CHUNK_BYTES // dtype.itemsize
        for start in range(0, length, step):
            part = values[start : start + step]
            part[:] = np.frombuffer(self._stream.read(part.nbytes), dtype.newbyteorder(">"), len(part))
        return values

    def _add_bytes(self, count: int) -> None:
        self._size += count
        if self._size > limits.MAX_BYTES:
            limits.check_bytes(quoted(self._name), self._size, limits.MAX_BYTES)
        if self._size - count <= LARGE_BYTES < self._size:  # many objects may pass the limit only together
            unpacked_size(self._file, limits.MAX_BYTES)

    def _add(self, count: int, limit: int, unit: str) -> None:
        self._totals[unit] += count
        limits.check_limit(quoted(self._name), self._totals[unit], limit, unit)

    def _object(self, columns: int = 0) -> RObject:
        """`columns` is the length of the list that holds it, if that could be a data frame."""
        return self._object_of(self._integer(), columns)

    def _object_of(self, flags: int, columns: int = 0) -> RObject:
        kind = flags & 0xFF
        if kind in _CONSTANTS:
            return NULL
        if kind == Type.REFERENCE:
            return self._references[flags >> 8 or self._integer()]
        if kind in _LINKED:
            return self._pairs(flags)
        if kind == Type.COMPACT:
            return self._compact(columns)
        thing = RObject(kind)
        if kind in (Type.SYMBOL, Type.ENVIRONMENT, Type.POINTER, Type.WEAK_REFERENCE) or kind in _PACKAGES:
            self._references.append(thing)
        is_vector = kind in _DTYPES or kind in (Type.TEXT, Type.LIST, Type.EXPRESSION)
        thing.value = self._vector(flags, columns) if is_vector else self._content(kind)
        if flags & _HAS_ATTRIBUTES or kind == Type.ENVIRONMENT:
            thing.attributes = self._attributes()
        return thing

    def _attributes(self) -> dict[str, RObject]:
        pairs = self._object().items()
        return {name: thing for name, thing in pairs if thing.type != Type.SYMBOL or thing.value != _EMPTY_SLOT}

    def _pairs(self, flags: int) -> RObject:
        """A chain of links, each with a name, a value and the rest of the chain."""
        chain = RObject(flags & 0xFF, [])
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self._object()
            tag = self._object() if flags & _HAS_TAG else NULL
            chain.value.append((tag.value if tag.type == Type.SYMBOL else "", self._object()))
            flags = self._integer()
        if end := self._object_of(flags):
            chain.value.append(("", end))
        self._add(len(chain.value), limits.MAX_R_OBJECTS, "objects")
        return chain

    def _vector(self, flags: int, columns: int) -> Any:
        kind, length = flags & 0xFF, self._integer()
        if length < 0:  # it takes two numbers
            length = (self._integer() << 32) + (self._integer() & 0xFFFFFFFF)
        if kind in (Type.LIST, Type.EXPRESSION):
            self._add(length, limits.MAX_R_OBJECTS, "objects")
            return [self._object(length if flags & _HAS_CLASS else 0) for _ in range(length)]
        is_column = columns > 0 and bool(flags & _HAS_CLASS or not flags & _HAS_ATTRIBUTES)  # a matrix has dimensions
        if is_column:
            check_frame_size(self._name, length, columns)
        if kind == Type.TEXT:
            if not is_column:
                limits.check_limit(quoted(self._name), length, limits.MAX_R_TEXTS, "texts in a vector")
            self._add(length, 2 * limits.MAX_LINES, "texts")  # a long table names a sample and a feature in each row
            return self._texts(length)
        dtype = np.dtype(_DTYPES[Type(kind)])
        limits.check_limit(quoted(self._name), length, limits.MAX_CELLS, "values")
        self._add_bytes(length * dtype.itemsize)
        return self._array(dtype, length)

    def _texts(self, count: int) -> list[str | None]:
        texts: list[str | None] = []
        seen: dict[str, str] = {}  # a column's repeats share their memory
        for _ in range(count):
            flags, length = self._integer(), self._integer()
            text = None if length < 0 else _decoded(self._bytes(length), flags, self._encoding)
            texts.append(text and seen.setdefault(text, text))
        return texts

    def _content(self, kind: int) -> Any:
        """What follows the flags of anything that is no vector. Only names and environments are kept."""
        if kind == Type.SYMBOL:
            return self._texts(1)[0]
        if kind == Type.ENVIRONMENT:
            _locked, _parent, frame, table = self._integer(), self._object(), self._object(), self._object()
            return [pair for chain in (frame, *table.value) for pair in chain.items()]
        if kind in _PACKAGES:
            self._integer()
            self._texts(self._integer())
        elif kind in (Type.SPECIAL, Type.BUILTIN):
            self._bytes(self._integer())
        elif kind == Type.POINTER:
            self._object(), self._object()
        elif kind == Type.BYTECODE:
            self._integer()
            self._skip_bytecode()
        elif kind not in (Type.S4, Type.WEAK_REFERENCE):
            raise ValueError(f"R has no type {kind}.")
        return ()

    def _skip_bytecode(self) -> None:
        self._object()
        for _ in range(self._integer()):
            if (kind := self._integer()) == Type.BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_constant(kind)

    def _skip_constant(self, kind: int) -> None:
        while kind in _CALLS:
            if kind == Type.CALL_TO_REPEAT:
                _place, kind = self._integer(), self._integer()
            if kind in _CALLS_WITH_ATTRIBUTES:
                self._object()
            self._object()  # the tag
            self._skip_constant(self._integer())
            kind = self._integer()
        if kind == Type.REPEATED_CALL:
            self._integer()
        else:
            self._object()

    def _compact(self, columns: int) -> RObject:
        """R saves 1:n, and as.character(1:n), in a few bytes however large n is."""
        description, state, attributes = self._object(), self._object(), self._attributes()
        form, package, kind = (thing.value for _, thing in description.value)
        if form in ("compact_intseq", "compact_realseq"):
            length, start, step = map(int, state.value)
            if columns:
                check_frame_size(self._name, length, columns)
            self._add(abs(length), limits.MAX_LINES, "numbers in sequences")
            return RObject(Type.REAL, np.arange(start, start + length * step, step, dtype=float), attributes)
        if form == "deferred_string":
            numbers = state.items()[0][1].value
            self._add(len(numbers), limits.MAX_R_TEXTS, "numbers that stand for text")
            texts = [None if number == MISSING_INTEGER else cell_text(number) or None for number in numbers.tolist()]
            return RObject(Type.TEXT, texts, attributes)
        if form.startswith("wrap_"):
            wrapped = state.items()[0][1]
            return RObject(wrapped.type, wrapped.value, attributes)
        if state.type == kind[0]:  # most packages save their vectors as plain ones
            return RObject(state.type, state.value, attributes)
        raise InputError(
            f"{quoted(self._name)} holds a vector of the class {quoted(form)}, which only R's package "
            f"{quoted(package)} can read: in R, save the table with write.csv, or with saveRDS and version = 2."
        )


class _AsciiParser(_Parser):
    """What `ascii = TRUE` writes: a value a line."""

    def _line(self) -> bytes:
        if not (line := self._stream.readline(limits.MAX_LINE_BYTES)):
            raise ValueError("The file ends inside a value.")
        self._add_bytes(len(line))
        return line.strip()

    def _integer(self) -> int:
        return MISSING_INTEGER if (line := self._line()) == b"NA" else int(line)

    def _real(self) -> float:
        line = self._line().decode()
        return math.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def _bytes(self, length: int) -> bytes:
        return codecs.decode(self._line().replace(rb"\?", b"?"), "unicode_escape").encode("latin-1")

    def _array(self, dtype: np.dtype, length: int) -> np.ndarray:
        read = {
            "i": self._integer,
            "f": self._real,
            "c": lambda: complex(self._real(), self._real()),
            "u": lambda: int(self._line(), 16),
        }[dtype.kind]
        return np.fromiter((read() for _ in range(length)), dtype)


def _stated_encoding(name: str) -> str | None:
    """A Western session's unmarked texts are often UTF-8, read from a file without saying so."""
    with suppress(LookupError):
        return None if codecs.lookup(name).name in ("ascii", "iso8859-1", "cp1252") else name
    return None


def _decoded(text: bytes, flags: int, unmarked: str | None) -> str:
    try:
        return text.decode("cp1252" if flags & _IS_LATIN_1 else "utf-8" if flags & _IS_UTF_8 else unmarked or "utf-8")
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
