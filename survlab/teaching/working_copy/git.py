"""Ask git about a clone of the workbook. Where there is no git or no clone, every answer is empty."""

import re
import subprocess
from pathlib import Path

_SIDE = rb"(?:(?![<|=>]{7}).*\n)*"
CONFLICT = re.compile(rb"(?m)^<{7} .*\n(%b)(?:\|{7}.*\n%b)?={7}\r?\n(%b)>{7} (.*)\n" % ((_SIDE,) * 3))


def own_side(content: bytes) -> bytes:
    """A file without its conflict markers, as the student had each disputed part.

    A merge puts their side first, and names the other in one word. A stash or a rebase puts it second.
    """
    settled = CONFLICT.sub(lambda found: found[2 if b" " in found[3] else 1], content)
    return content if settled == content else own_side(settled)


class Git:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def ask(self, *arguments: str) -> bytes | None:
        """What a command prints, or None if it fails."""
        if not (self.folder / ".git").exists():
            return None
        try:
            command = ["git", "--literal-pathspecs", *arguments]
            done = subprocess.run(command, cwd=self.folder, capture_output=True, stdin=subprocess.DEVNULL)
        except OSError:
            return None
        return None if done.returncode else done.stdout

    def words(self, *arguments: str) -> list[str]:
        return (self.ask(*arguments) or b"").decode().split()

    def paths(self, command: str, *arguments: str) -> list[str]:
        listed = (self.ask(command, "-z", *arguments) or b"").decode(errors="surrogateescape")
        return list(dict.fromkeys(filter(None, listed.split("\0"))))

    def file(self, commit: str, name: str) -> bytes | None:
        return self.ask("cat-file", "blob", f"{commit}:{name}")

    def commit(self, name: str) -> str | None:
        return next(iter(self.words("rev-parse", "--verify", "--quiet", name)), None)

    def published(self) -> str:
        """The latest commit here that came from the course, and so has none of the student's work."""
        return self.commit("MERGE_HEAD") or (self.words("merge-base", "HEAD", "@{upstream}") or ["HEAD"])[0]
