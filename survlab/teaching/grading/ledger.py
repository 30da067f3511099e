"""Every file that was ever handed in. It is only added to, so the order of the runs leaves no trace.

kept/downloads/DIGEST.json    what one download held: a line for each attempt
kept/files/DIGEST.ipynb       the notebooks and their pictures, as they were handed in
"""

import hashlib
import json
from collections import defaultdict
from dataclasses import asdict, replace
from math import inf
from pathlib import Path, PurePosixPath
from typing import Any

from survlab.errors import DataError
from survlab.teaching.grading.attempts import Attempt
from survlab.teaching.grading.inbox import Upload
from survlab.teaching.grading.store import Store, write_whole
from survlab.teaching.lms.forms import Sender


def kept_file(store: Store, attempt: Attempt) -> Path:
    return store.folder / "kept" / "files" / f"{attempt.digest}.ipynb"


def add_download(store: Store, attempts: list[Attempt]) -> None:
    """The list is written after the files, so it never names one that is not there."""
    lines = []
    for attempt in attempts:
        line: dict[str, Any] = {
            name: getattr(attempt, name) for name in ("student", "assignment", "digest", "fault", "typed_id")
        }
        if upload := attempt.upload:
            line |= {"path": str(upload.path), "sender": asdict(attempt.sender), "pictures": {}}
            line |= {name: getattr(upload, name) for name in ("modified", "received", "zipped")}
            if attempt.digest and upload.size:
                write_whole(kept_file(store, attempt), upload.read(inf))
        for link, picture in attempt.pictures.items():
            content = picture.read(inf)
            line["pictures"][link] = name = hashlib.sha256(content).hexdigest() + picture.path.suffix.lower()
            write_whole(store.folder / "kept" / "files" / name, content)
        lines.append(json.dumps(line))
    if lines:
        text = "[\n" + ",\n".join(lines) + "\n]\n"
        name = hashlib.sha256(text.encode()).hexdigest()[:16]
        write_whole(store.folder / "kept" / "downloads" / f"{name}.json", text)


def read_attempts(store: Store) -> list[Attempt]:
    """Each attempt once for each name that it came under, however often it was downloaded."""
    sightings = defaultdict(list)
    for path in sorted((store.folder / "kept" / "downloads").glob("*.json")):
        try:
            lines = json.loads(path.read_bytes())
        except ValueError:
            raise DataError(f"{path} is damaged. Delete it, and grade your downloads again.") from None
        for attempt in (_attempt(store, line) for line in lines):
            sender = attempt.sender
            what = (attempt.assignment, attempt.digest, attempt.fault)
            sightings[sender.system, sender.id, sender.upload, sender.time, *what].append(attempt)
    return [each for same in _without_lapsed_faults(list(sightings.values())) for each in _as_one(same)]


def _without_lapsed_faults(attempts: list[list[Attempt]]) -> list[list[Attempt]]:
    """A file that was too large, or of no known set, may have been read or placed by another run."""

    def file(each: Attempt) -> object:
        if not each.upload:
            return each.student
        return each.sender.id, each.digest if each.is_unrecognised else (each.upload.path, each.when)

    good = [each for same in attempts for each in same if not each.fault]
    read = {*map(file, good)} | {(each.sender.id, each.digest) for each in good}
    placed = {file(each) for same in attempts for each in same if each.assignment}
    return [
        same
        for same in attempts
        if not same[0].fault or not {*map(file, same)} & (read if same[0].assignment else read | placed)
    ]


def _as_one(sightings: list[Attempt]) -> list[Attempt]:
    """The newest sighting has the name and lateness of today. Copying a folder does not make it newer."""
    uploads = [each.upload for each in sightings if each.upload and each.upload.modified]
    if not uploads:
        return list({each.student: each for each in sightings}.values())
    in_zips = [upload.modified for upload in uploads if upload.zipped]
    modified = max(in_zips) if in_zips else min(upload.modified for upload in uploads)
    received = min(upload.received for upload in uploads)
    sightings = sorted(sightings, key=lambda each: (each.when, each.sender.late, each.lateness))
    pictures = {link: picture for each in sightings for link, picture in each.pictures.items()}
    late, named = sightings[-1].sender.late, {each.student: each for each in sightings}
    return [
        replace(
            each,
            upload=replace(
                each.upload,
                modified=modified,
                received=received,
                sender=replace(each.sender, late=late),
            ),
            pictures=pictures,
            seen=each.when,
        )
        for each in named.values()
        if each.upload
    ]


def _attempt(store: Store, line: dict[str, Any]) -> Attempt:
    attempt = Attempt(line["student"], None, line["assignment"], line["digest"], line["fault"])
    attempt.typed_id = line["typed_id"]
    if "path" in line:
        sender = Sender(**line["sender"] | {"time": tuple(line["sender"]["time"])})
        attempt.upload = replace(
            _kept(kept_file(store, attempt)),
            path=PurePosixPath(line["path"]),
            modified=tuple(line["modified"]),
            number=sender.upload,
            sender=sender,
            received=line["received"],
            zipped=line["zipped"],
        )
        files = store.folder / "kept" / "files"
        attempt.pictures = {link: _kept(files / name) for link, name in line["pictures"].items()}
    return attempt


def _kept(path: Path) -> Upload:
    """Its size is 0 if the file was not kept."""
    size = path.stat().st_size if path.is_file() else 0
    return Upload(PurePosixPath(path.name), size, (), lambda: path.open("rb"))
