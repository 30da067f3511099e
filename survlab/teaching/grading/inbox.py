"""Find who handed in which files, in a folder or a zip. Nothing is unpacked, and nothing is changed."""

import io
import os
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO

from survlab.errors import DataError
from survlab.teaching.grading.limits import MEGABYTE

MOODLE = re.compile(r"(?P<name>.+)_(?P<number>\d+)_assignsubmission_")
CANVAS = re.compile(r"(?P<name>.+?)_(?:(?:LATE|late)_)?(?P<number>\d+)_(?P<upload>\d+)_.")
CLUTTER = re.compile(r"\..*|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini|.*\.key")
MOST_FILES = 100_000


class Refused(DataError):
    """A file cannot be marked. The message follows the file's name."""


@dataclass(frozen=True)
class Upload:
    """One file that a student handed in."""

    path: PurePosixPath
    size: int
    modified: tuple[int, ...]
    open: Callable[[], IO[bytes]]
    number: int = 0  # Canvas numbers uploads in order

    @property
    def lateness(self) -> tuple[object, ...]:
        """Sorts attempts from first to last: by Canvas's upload number, then time, then `hw (2)`."""
        numbers = [int(digits) for digits in re.findall(r"\d{1,20}", self.path.name)]
        return self.number, self.modified, numbers, str(self.path)

    def read(self, limit_mb: float) -> bytes:
        if self.size > limit_mb * MEGABYTE:
            raise Refused(f"is larger than the limit of {limit_mb:g} MB (--max-file)")
        try:
            with self.open() as file:
                return file.read(self.size + 1)
        except Refused:
            raise
        except Exception as error:  # each of a zip's compressors has errors of its own
            raise Refused(f"cannot be read ({getattr(error, 'strerror', None) or error})") from None


@contextmanager
def open_inbox(source: Path, roster: Path | None = None) -> Iterator[dict[str, list[Upload]]]:
    """Each student's files. They can be read until the block ends."""
    if source.is_dir():
        empty = {_as_text(path.name): list[Upload]() for path in source.iterdir() if _is_empty_folder(path)}
        students = {student_of(PurePosixPath(name, "_")): files for name, files in empty.items()}
        yield students | _by_student(list(_in_folder(source, roster)))
        return
    if not source.exists():
        raise DataError(f"There is no folder or zip called {source}.")
    try:
        archive = zipfile.ZipFile(source)
        uploads = in_zip(archive)
    except zipfile.BadZipFile:
        raise DataError(f"{source} is neither a folder nor a complete zip. Download it again.") from None
    except Refused as fault:
        archive.close()
        raise DataError(f"{source} {fault}. Nothing was marked.") from None
    with archive:
        yield _by_student(uploads, skip=int(_has_wrapper(uploads)))


def student_of(path: PurePosixPath) -> str:
    """The student's name, with the number that Moodle or Canvas gives, since two may share a name."""
    flat = len(path.parts) == 1
    if named := MOODLE.match(path.parts[0]) or (CANVAS.match(path.name) if flat else None):
        return f"{named['name']}_{named['number']}"
    return path.stem if flat else path.parts[0]


def in_zip(archive: zipfile.ZipFile, prefix: PurePosixPath | None = None) -> list[Upload]:
    if len(members := archive.infolist()) > MOST_FILES:
        raise Refused(f"holds more than {MOST_FILES} files")
    uploads = []
    for member in members:
        strict = PureWindowsPath(_zip_name(member))  # knows both slashes, and drives
        if strict.anchor or ".." in strict.parts:
            raise Refused(f"holds a path that leaves its folder ({member.filename!r})")
        if strict.parts and not member.is_dir() and not any(map(CLUTTER.fullmatch, strict.parts)):
            path = PurePosixPath(prefix or "", _as_text(strict.as_posix()))
            uploads.append(Upload(path, member.file_size, member.date_time, partial(archive.open, member)))
    return uploads


def unzipped(upload: Upload, limit_mb: float) -> list[Upload]:
    """The notebooks in a zip that a student made."""
    try:
        inside = in_zip(zipfile.ZipFile(io.BytesIO(upload.read(limit_mb))), upload.path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise Refused("is a damaged zip") from None
    if not (notebooks := [each for each in inside if each.path.suffix.lower() == ".ipynb"]):
        raise Refused("is a zip with no notebook in it")
    if sum(each.size for each in notebooks) > limit_mb * MEGABYTE:
        raise Refused(f"unpacks to more than the limit of {limit_mb:g} MB (--max-file)")
    return notebooks


def _zip_name(member: zipfile.ZipInfo) -> str:
    """Many programs write UTF-8 names without setting the flag that says so."""
    try:
        return member.filename if member.flag_bits & 0x800 else member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename


def _has_wrapper(uploads: list[Upload]) -> bool:
    """Whether the zip was made from a folder of students, so that its one top folder is not a student."""
    tops = {upload.path.parts[0] for upload in uploads}
    if len(tops) != 1 or MOODLE.match(tops.pop()):
        return False
    paths = [upload.path for upload in uploads]
    if any(len(path.parts) == 1 for path in paths):
        return False
    return len(paths) > 1 or any(
        len(p.parts) > 2 or CANVAS.match(p.name) or MOODLE.match(p.name) for p in paths
    )


def _by_student(uploads: list[Upload], skip: int = 0) -> dict[str, list[Upload]]:
    students: dict[str, list[Upload]] = {}
    for upload in uploads:
        path = PurePosixPath(*upload.path.parts[skip:])
        if len(path.parts) == 1 and (canvas := CANVAS.match(path.name)):
            upload = replace(upload, number=int(canvas["upload"]))
        students.setdefault(student_of(path), []).append(upload)
    return students


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not CLUTTER.fullmatch(path.name) and next(_files(path), None) is None


def _files(top: Path) -> Iterator[Path]:
    if not top.is_dir():
        yield top
        return
    for folder, folders, names in os.walk(top):
        folders[:] = [name for name in folders if not CLUTTER.fullmatch(name)]
        yield from (Path(folder, name) for name in names if not CLUTTER.fullmatch(name))


def _in_folder(source: Path, roster: Path | None) -> Iterator[Upload]:
    for top in source.iterdir():
        if CLUTTER.fullmatch(top.name) or (roster and top.resolve() == roster.resolve()):
            continue
        for path in _files(top):
            about, name = path.lstat(), _as_text(path.relative_to(source).as_posix())
            modified = datetime.fromtimestamp(max(about.st_mtime, 0)).timetuple()[:6]
            yield Upload(PurePosixPath(name), about.st_size, modified, partial(_open_plain_file, path))


def _open_plain_file(path: Path) -> IO[bytes]:
    if path.is_symlink() or not path.is_file():
        raise Refused("is a link or a device, not a file")
    return path.open("rb")


def _as_text(name: str) -> str:
    """One spelling of each accent, without bytes that are not text or that would steer a terminal."""
    readable = name.encode("utf-8", "backslashreplace").decode()
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", readable))
