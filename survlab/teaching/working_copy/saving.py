"""Change a working copy so that an interruption, at any point, loses nothing."""

import os
import shutil
import stat
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from survlab.errors import DataError

BACKUPS = "backups"


def check_folder(target: Path) -> None:
    if target.exists() and not target.is_dir():
        raise DataError(f"{target} is a file. Name a folder, new or old, to put the workbook in.")


def read(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def save(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, even if the power fails."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def names_beside(path: Path, word: str) -> Iterator[Path]:
    """`NAME.word.ipynb`, and then `NAME.word-2.ipynb` and so on."""
    yield path.with_name(f"{path.stem}.{word}{path.suffix}")
    yield from (path.with_name(f"{path.stem}.{word}-{number}{path.suffix}") for number in count(2))


class Backup:
    """The files that one update replaces, in a folder that is made when the first is."""

    def __init__(self, target: Path) -> None:
        self._target = target
        self.folder: Path | None = None

    def keep(self, name: str | Path, content: bytes) -> Path:
        if self.folder is None:
            first = self._target / BACKUPS / time.strftime("%Y-%m-%d-%H%M%S")
            self.folder = first if not first.exists() else _unused(first)
        path = self.folder / name
        save(path := _unused(path) if path.exists() else path, content)
        return path

    def replace(self, path: Path, old: bytes | None, new: bytes) -> None:
        """Put `new` where `old` was read, once that is safe in the backup."""
        if old is not None:
            kept = self.keep(path.relative_to(self._target), old)
            shutil.copystat(path, kept)  # the grader takes the latest attempt, which a backup is not
        if read(path) != old:
            raise OSError("it was saved during the update")
        if old is None:
            save(path, new)
        else:  # a link still leads to the student's file, and a private file stays private
            mode = stat.S_IMODE(path.stat().st_mode)
            save(path.resolve(), new)
            path.chmod(mode | stat.S_IWUSR)


def _unused(path: Path) -> Path:
    return next(each for each in names_beside(path, "again") if not each.exists())
