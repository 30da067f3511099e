"""Hints, given one step at a time, and the check that a step keeps the answer back."""

import re
from collections.abc import Sequence

import numpy as np

from survlab.course.answers import Answer, Choice, Number
from survlab.course.comparing import matching
from survlab.course.notes import show_markdown

# Numbers that only point somewhere, or that are part of a symbol.
LABELS = r"(?i)\b(?:section|equation|question|chapter)s?\s+\(?[\d.]+\)?|\(\d+\.\d+[a-z]?\)(?=[ ,.])"
LABELS += r"|[_^]\{?\d\}?(?![\d.])"
NUMBER = r"(?<![\w.])[-−]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?"


def numbers_in(text: str) -> list[float]:
    """The numbers in a piece of Markdown, with a percentage as a proportion."""
    words = re.findall(NUMBER, text.replace("{,}", ",").replace(r"\%", "%"))
    plain = [word.replace(",", "").replace("−", "-") for word in words]
    return [float(word[:-1]) / 100 if word.endswith("%") else float(word) for word in plain]


def gives_away(hint: str, part: Answer) -> bool:
    """Whether a hint names the right option, or holds a number that the check would accept.

    A list of counts is given away only when all of it is there, since small counts turn up anywhere.
    """
    if isinstance(part, Choice):
        return bool(re.search(rf"""(?<![\w}}])\({part.right}\)|["']{part.right}["']""", hint))
    if not isinstance(part, Number):
        return False
    said = np.abs(numbers_in(re.sub(LABELS, " ", hint)))
    held = [
        matching(said, np.full(len(said), abs(entry)), part.rtol).any()
        for entry in part.right.flat
        if entry not in (0, 1)
    ]
    return bool(held) and (all(held) if part.right.dtype.kind in "iu" else any(held))


def show_step(steps: Sequence[str], asked: int, again: str, afterwards: str) -> None:
    """Show the step for the `asked`th call, under the earlier ones, which a rerun of the cell wipes out."""
    at = min(asked, len(steps))
    then = (
        f"For the next step, run `{again}` again."
        if at < len(steps)
        else f"That is the last hint. {afterwards}"
    )
    text = f"**Hint {at} of {len(steps)}.** {steps[at - 1]}\n\n{then}"
    earlier = "".join(f"**Hint {n}.** {step}\n\n" for n, step in enumerate(steps[: at - 1], start=1))
    show_markdown(earlier + text, plain=text)
