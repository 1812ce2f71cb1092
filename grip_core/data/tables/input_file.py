"""A user's file, or several packed as one, and its bytes once any compression is taken off."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any, cast

from grip_core.data import limits
from grip_core.data.tables.size import CHUNK_BYTES, TextSize, check_on_disk, measure
from grip_core.errors import InputError
from grip_core.wording import listing, quoted

ZIP_SIGNATURE = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
COMPRESSED = (*_DECOMPRESSORS, ZIP_SIGNATURE)
LARGE_BYTES = 200_000_000  # worth measuring before it is read into memory
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)

# What pipelines leave beside their tables. Some of it is huge, and some looks like a matrix.
_BY_PRODUCT = re.compile(
    r".*\.(bam|bai|sam|cram|crai|fastq|fq|fasta|fa|gtf|gff3?|bw|bigwig|cloupe|log|summary)(\.gz)?"
    r"|(.*/)?(aux_info|libParams|case_lists)/.*|.*(SJ\.out\.tab|Log(\.final|\.progress)?\.out|abundance\.h5)(\.gz)?",
    re.IGNORECASE,
)
_HIDDEN = re.compile(r"(.*/)?(\.|~\$|(__MACOSX|(eh)?Thumbs\.db|desktop\.ini|Icon\r)(/|\Z))", re.IGNORECASE)
_DOCUMENT_ENDINGS = (".json", ".html", ".pdf", ".png", ".svg", ".py", ".r", ".md")


@dataclass(frozen=True)
class InputFile:
    """A file held in memory, or several packed as one. Its content, not its name, decides how it is read.

    Parameters
    ----------
    name : str
        What messages and saved settings call it.
    content : bytes
        The file as it was saved, compressed or not.
    parts : tuple of str
        The names of the files packed into it by `from_path`, `from_parts` or `of_files`.

    Examples
    --------
    >>> files = [InputFile("s2.txt", b"TP53\\t7"), InputFile("s1.txt", b"TP53\\t5")]
    >>> InputFile.of_files("counts", files).parts
    ('s1.txt', 's2.txt')
    """

    name: str
    content: bytes = field(repr=False)
    parts: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @classmethod
    def from_path(cls, path: str | os.PathLike[str]) -> "InputFile":
        """Read a file, or pack the data files of a folder."""
        path = Path(path)
        try:
            if path.is_dir():
                return cls.from_parts(path.resolve().name, path, data_files_in(path))
            limits.check_bytes(quoted(path.name), size := path.stat().st_size, limits.MAX_BYTES)
            if size > LARGE_BYTES:
                check_on_disk(path)
            return cls(path.name, path.read_bytes())
        except FileNotFoundError:
            raise InputError(f"There is no file '{path}'.") from None
        except OSError as error:
            raise InputError(f"Can't read '{path}': {str(error.strerror).lower()}.") from None

    @classmethod
    def from_parts(cls, name: str, folder: str | os.PathLike[str], parts: Iterable[str]) -> "InputFile":
        """Pack these files of a folder, as `of_files` would."""
        paths = {part: Path(folder, part) for part in parts}
        if not paths:
            raise InputError(f"Can't read '{folder}': it is a folder with no data files in it.")
        for part, path in paths.items():
            if Path(part).anchor or ".." in Path(part).parts or not path.is_file():
                raise InputError(f"There is no file {quoted(part)} in '{folder}'.")
        limits.check_bytes(quoted(name), sum(path.stat().st_size for path in paths.values()), limits.MAX_BYTES)
        return cls.of_files(name, [cls(part, cls.from_path(path).content) for part, path in paths.items()])

    @classmethod
    def of_files(cls, name: str, files: Iterable["InputFile"]) -> "InputFile":
        """Pack files as one, whose checksum depends on their names and contents, and not on their order."""
        ordered = sorted(files, key=lambda file: file.name)
        limits.check_bytes(quoted(name), sum(len(file.content) for file in ordered), limits.MAX_BYTES)
        content = pack((file.name, file.content) for file in ordered)
        return cls(name, content, tuple(file.name for file in ordered))


FileLike = InputFile | str | os.PathLike[str]


@dataclass(frozen=True)
class SavedAs:
    """The part of `ReadOptions` that describes one file. `prefix` + a field's name is the option's name."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    worksheet: str | None = None
    header_line: int | None = None
    prefix: str = ""


def as_input_file(file: FileLike) -> InputFile:
    if isinstance(file, InputFile):
        return file
    if isinstance(file, str | os.PathLike):
        return InputFile.from_path(file)
    raise InputError(f"Expected a path or an InputFile, not a {type(file).__name__}.")


@contextmanager
def unpacked(file: InputFile, raw: io.BytesIO | None = None) -> Iterator[IO[bytes]]:
    """A stream of the file's bytes, through gzip, bzip2, xz or a zip archive of one file. It reads from `raw`."""
    try:
        with _open(file, raw or io.BytesIO(file.content)) as stream:
            yield stream
    except DAMAGE:
        raise InputError(f"{quoted(file.name)} is damaged or incomplete: it can't be decompressed.") from None


def first_bytes(file: InputFile, count: int) -> bytes:
    with unpacked(file) as stream:
        return stream.read(count)


def chunks(file: InputFile, limit: int) -> Iterator[tuple[bytes, float]]:
    """The decompressed bytes up to a cap, piece by piece, each with the share of a compressed file read so far."""
    size, raw = 0, io.BytesIO(file.content)
    with unpacked(file, raw) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            size += len(chunk)
            limits.check_bytes(quoted(file.name), size, limit)
            yield chunk, 1 if stream is raw else raw.tell() / len(file.content)


def unpacked_size(file: InputFile, limit: int) -> int:
    """Counted without holding any of it."""
    return sum(len(chunk) for chunk, _ in chunks(file, limit))


def measure_text(file: InputFile, limit: int) -> TextSize:
    return measure(file.name, chunks(file, limit))


def unpacked_content(file: InputFile, limit: int) -> bytes:
    """All the decompressed bytes, for the formats that can't be read as a stream."""
    with unpacked(file) as stream:
        if isinstance(stream, io.BytesIO):
            return file.content
    unpacked_size(file, limit)
    return joined(chunk for chunk, _ in chunks(file, limit))


def joined(pieces: Iterable[bytes]) -> bytes:
    """`bytes.join` would hold everything twice."""
    whole = io.BytesIO()
    whole.writelines(pieces)
    return whole.getvalue()


def _open(file: InputFile, raw: io.BytesIO) -> IO[bytes]:
    for signature, decompress in _DECOMPRESSORS.items():
        if file.content.startswith(signature):
            return cast(IO[bytes], decompress(raw))
    if file.content.startswith(ZIP_SIGNATURE):
        archive = zipfile.ZipFile(raw)
        if not is_workbook(archive):
            return archive.open(_only_member(file, archive))
        raw.seek(0)
    return raw


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool(_WORKBOOK_PARTS & set(archive.namelist()))


def visible_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [entry for entry in archive.infolist() if not entry.is_dir() and not is_hidden(member_path(entry.filename))]


def check_member(file: InputFile, member: zipfile.ZipInfo) -> None:
    if member.flag_bits & 1:
        raise InputError(f"{quoted(file.name)} is protected by a password: unpack it first.")
    limits.check_bytes(quoted(file.name), member.file_size, limits.MAX_BYTES)
    is_streamed = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # Python unpacks others at once
    if not is_streamed and member.file_size > max(LARGE_BYTES, 20 * member.compress_size):
        raise InputError(f"{quoted(file.name)} holds a file that is too large to unpack in memory: unpack it first.")


def _only_member(file: InputFile, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = visible_members(archive)
    if not members:
        raise InputError(f"{quoted(file.name)} holds no files but hidden ones.")
    if len(members) > 1:
        names = listing(member.filename for member in members)
        raise InputError(f"{quoted(file.name)} is a zip archive of {names}: unpack it and give one file.")
    check_member(file, members[0])
    return members[0]


def is_hidden(path: str) -> bool:
    """Whether a file, or a folder above it, is one that a system or an editor keeps for itself."""
    return bool(_HIDDEN.match(path))


def member_path(name: str) -> str:
    """A relative path that can't lead out of a folder, whatever an archive says."""
    parts = name.encode(errors="replace").decode().replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", ".", "..") and not part.endswith(":"))


def is_by_product(name: str) -> bool:
    return bool(_BY_PRODUCT.fullmatch(name))


def files_in(folder: Path) -> list[str]:
    """The visible files in a folder and below it, by their relative paths."""
    names: list[str] = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not is_hidden(name)]
        paths = (Path(parent, name) for name in files if not is_hidden(name))
        names += (path.relative_to(folder).as_posix() for path in paths if path.is_file())
        limits.check_limit(quoted(folder.name), len(names), limits.MAX_FILES, "files")
    return sorted(names)


def data_files_in(folder: Path) -> list[str]:
    """Settings and reports are left out, so that saving one beside the data doesn't change the folder's checksum."""
    return [name for name in files_in(folder) if not (is_by_product(name) or name.lower().endswith(_DOCUMENT_ENDINGS))]


def pack(files: Iterable[tuple[str, bytes]]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files:
            entry = zipfile.ZipInfo(name.encode(errors="replace").decode())
            entry.create_system, entry.external_attr = 3, 0o644 << 16  # the same on every system
            archive.writestr(entry, content)
    return stream.getvalue()
