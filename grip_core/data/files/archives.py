"""The files inside zip and tar archives. They are unpacked in memory: nothing is written, and no link is followed."""

import io
import sys
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from grip_core.data import limits
from grip_core.data.tables.input_file import (
    COMPRESSED,
    DAMAGE,
    ZIP_SIGNATURE,
    InputFile,
    check_member,
    chunks,
    first_bytes,
    is_by_product,
    is_hidden,
    is_workbook,
    joined,
    member_path,
    unpacked,
    unpacked_size,
    visible_members,
)
from grip_core.errors import InputError
from grip_core.wording import quoted

BY_PRODUCT = "It is a pipeline's log, index or reads, not a table of values."
_LINK = "It is a link or a device, not a file."
_DEEPEST = 3
_ZIP_LINK = 0o120000


@dataclass
class Contents:
    """Files are named by their paths. `skipped` says why each of the others wasn't unpacked."""

    files: list[InputFile] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    size: int = 0
    count: int = 0

    def admit(self, archive: InputFile, size: int, count: int = 1) -> None:
        """One allowance covers an archive, and all the archives and compressed files within it."""
        self.size, self.count = self.size + size, self.count + count
        limits.check_bytes(quoted(archive.name), self.size, limits.MAX_BYTES)
        limits.check_limit(quoted(archive.name), self.count, limits.MAX_FILES, "files")


def is_archive(file: InputFile) -> bool:
    """A zip archive of one plain file is only that file, compressed, and is read as a stream."""
    if not file.content.startswith(ZIP_SIGNATURE):
        return _is_tar(first_bytes(file, 512))
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.content))
    except DAMAGE:
        raise _damaged(file) from None
    if is_workbook(archive):
        return False
    if file.parts or len(visible_members(archive)) > 1:
        return True
    start = first_bytes(file, 512)
    return start.startswith(COMPRESSED) or _is_tar(start)


def _is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar" and b"\0" in start


def _damaged(file: InputFile) -> InputError:
    return InputError(f"{quoted(file.name)} is damaged or incomplete: it can't be unpacked.")


def unpack(file: InputFile) -> Contents:
    """An archive's files, and those of any archive within it."""
    contents = Contents()
    _unpack_into(contents, file, "", 1)
    return contents


def _unpack_into(contents: Contents, file: InputFile, folder: str, depth: int) -> None:
    if depth > _DEEPEST:
        raise InputError(f"{quoted(file.name)} is an archive within {_DEEPEST} others: unpack it first.")
    entries = _zip_entries if file.content.startswith(ZIP_SIGNATURE) else _tar_entries
    try:
        found = list(entries(file, contents, folder))
    except (*DAMAGE, tarfile.TarError, UnicodeError):
        raise _damaged(file) from None
    for member in found:
        try:
            is_nested = is_archive(member)
        except InputError:  # it is said again when the file is looked at
            is_nested = False
        if is_nested:
            _unpack_into(contents, member, folder_name(member.name) + "/", depth + 1)
        else:
            contents.admit(file, _growth(member, limits.MAX_BYTES - contents.size), count=0)
            contents.files.append(member)


def _growth(member: InputFile, allowance: int) -> int:
    """How much a file grows once it is decompressed, counted no further than past the allowance."""
    growth = -len(member.content)
    with suppress(InputError):  # it is said again when the file is looked at
        for chunk, _ in chunks(member, sys.maxsize) if member.content.startswith(COMPRESSED) else ():
            if (growth := growth + len(chunk)) > allowance:
                break
    return max(growth, 0)


def folder_name(archive_name: str) -> str:
    """What an archive's folder would be called."""
    path = PurePosixPath(archive_name)
    while path.suffix.lower() in (".zip", ".tar", ".gz", ".tgz", ".bz2", ".xz"):
        path = path.with_suffix("")
    return str(path)


def _is_wanted(name: str, is_file: bool, contents: Contents) -> bool:
    if not name or is_hidden(name):
        return False
    if not is_file or is_by_product(name):
        contents.skipped[name] = BY_PRODUCT if is_file else _LINK
        return False
    return True


def _zip_entries(file: InputFile, contents: Contents, folder: str) -> Iterator[InputFile]:
    archive = zipfile.ZipFile(io.BytesIO(file.content))
    wanted = []
    for entry in archive.infolist():
        name, is_link = folder + member_path(entry.filename), entry.external_attr >> 16 & 0o170000 == _ZIP_LINK
        if not entry.is_dir() and _is_wanted(name, not is_link, contents):
            check_member(file, entry)
            contents.admit(file, entry.file_size)
            wanted.append((name, entry))
    for name, entry in wanted:
        with archive.open(entry) as stream:  # in pieces, since the declared size may be false
            yield InputFile(name, joined(iter(lambda: stream.read(1 << 20), b"")))


def _tar_entries(file: InputFile, contents: Contents, folder: str) -> Iterator[InputFile]:
    unpacked_size(file, limits.MAX_BYTES)
    with unpacked(file) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
        for entry in archive:
            contents.admit(file, entry.size)
            name = folder + member_path(entry.name)
            if not entry.isdir() and _is_wanted(name, entry.isfile(), contents):
                content = archive.extractfile(entry)
                yield InputFile(name, content.read() if content else b"")
        if stream.tell() - archive.offset < tarfile.BLOCKSIZE:  # no closing block: it was cut between two files
            raise _damaged(file)
