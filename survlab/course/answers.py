"""The three kinds of answer that can be marked automatically: numbers, a choice and a function."""

import copy
import io
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from survlab.course.comparing import Blank, Unreadable, describe_shape, matching, read_numbers, same
from survlab.course.draws import Draw
from survlab.course.slips import PERCENT
from survlab.inputs.columns import Floats

RIGHT, NOT_ATTEMPTED, NOT_YET = "Right", "Not attempted", "Not yet"
RTOL = 0.002  # leaves room for rounding along the way, and for 1.96
EXACT = 1e-7
CHECKED_CASES, MARKED_CASES = 8, 24


@dataclass(frozen=True)
class Verdict:
    """What a check found. `slip` names the slip, where one was recognised."""

    status: str
    message: str = ""
    slip: str | None = None
    section: str | None = None

    def __str__(self) -> str:
        where = f"See section {self.section}." if self.section else ""
        return " ".join(filter(None, [f"{self.status}.", self.message, where]))


@dataclass(frozen=True)
class Slip:
    """A usual mistake, and the value (or the function) that it produces.

    `name` completes "This is what you get by ...". `section` overrides the question's own.
    """

    name: str
    value: Any
    section: str | None = None

    def verdict(self, subject: str) -> Verdict:
        return Verdict(NOT_YET, f"{subject} is what you get by {self.name}.", self.name, self.section)


class Number:
    """A number, list or table that the student stores under `name`. Integers must be matched exactly."""

    def __init__(self, name: str, right: Any, *slips: Slip, rtol: float = RTOL) -> None:
        self.name, self.right, self.rtol = name, np.squeeze(np.asarray(right)), rtol
        if self.right.dtype.kind not in "iuf" or not self.right.size or not np.isfinite(self.right).all():
            raise ValueError(f"The key's value for {name} must be finite numbers, not {right!r}.")
        self.slips = list(slips)
        if self.right.dtype.kind == "f" and ((self.right >= 0) & (self.right <= 1)).all():
            self.slips.append(Slip(PERCENT, 100 * self.right))

    def judge(self, answer: Any, hidden: bool = False) -> Verdict:
        subject = f"`{self.name}`"
        try:
            given = read_numbers(answer)
        except Unreadable as fault:
            return Verdict(NOT_ATTEMPTED if isinstance(fault, Blank) else NOT_YET, f"{subject} {fault}.")
        # On some students' data a slip lands within the tolerance. Its unrounded value still gives it
        # away, so that one method gets one verdict, whoever uses it.
        if not same(given, self.right, EXACT):
            for slip in self.slips:
                value = np.squeeze(np.asarray(slip.value, dtype=float))
                if value.shape == given.shape and np.allclose(given, value, rtol=EXACT, atol=0):
                    return slip.verdict(subject)
        if same(given, self.right, self.rtol):
            return Verdict(RIGHT)
        for slip in self.slips:
            if same(given, slip.value, self.rtol):
                return slip.verdict(subject)
        return Verdict(NOT_YET, f"{subject} {self._how_it_differs(given)}.")

    def _how_it_differs(self, given: Floats) -> str:
        if given.shape != self.right.shape:
            return f"should be {describe_shape(self.right.shape)}, but is {describe_shape(given.shape)}"
        if self.right.dtype.kind == "f" and matching(given, self.right, 0.02).all():
            return "is close. If your method is right, keep more digits, in the steps as well as at the end"
        if given.ndim == 1:
            first = int(np.argmin(matching(given, self.right, self.rtol)))
            return f"first goes wrong at entry {first + 1} of {len(given)}"
        return "does not have the right value"


class Choice:
    """One letter. Each wrong letter comes with a hint: `Choice("q", "b", a="...", c="...")`."""

    def __init__(self, name: str, right: str, **hints: str) -> None:
        self.name, self.right, self.hints = name, right, hints

    def judge(self, answer: Any, hidden: bool = False) -> Verdict:
        if isinstance(answer, list | tuple | set) and len(answer) == 1:
            (answer,) = answer
        letter = answer.strip(" ().\t\n").lower() if isinstance(answer, str) else None
        if answer is None or answer is ... or letter == "":
            return Verdict(NOT_ATTEMPTED, f"`{self.name}` has no value yet.")
        if letter == self.right:
            return Verdict(RIGHT)
        if letter in self.hints:
            return Verdict(NOT_YET, self.hints[letter], f"choosing option ({letter})")
        letters = ", ".join(f'"{each}"' for each in sorted([self.right, *self.hints]))
        return Verdict(NOT_YET, f"`{self.name}` must be one of {letters}, with the quotation marks.")


class Function:
    """A function that must agree with `right` on inputs that the student has not seen.

    `case(draw)` makes one tuple of arguments. Marking uses more cases than the student's check does.
    """

    def __init__(
        self,
        name: str,
        right: Callable[..., Any],
        case: Callable[[Draw], tuple[Any, ...]],
        *slips: Slip,
        rtol: float = RTOL,
    ) -> None:
        self.name, self.right, self.case, self.slips, self.rtol = name, right, case, list(slips), rtol

    def cases(self, hidden: bool) -> list[tuple[Any, ...]]:
        return [self.case(Draw(self.name, i)) for i in range(MARKED_CASES if hidden else CHECKED_CASES)]

    def judge(self, answer: Any, hidden: bool = False) -> Verdict:
        if not callable(answer):
            status = NOT_ATTEMPTED if answer is None or answer is ... else NOT_YET
            return Verdict(status, f"`{self.name}` should be a function, written with def.")
        cases, results = self.cases(hidden), []
        for index, arguments in enumerate(cases):
            try:
                results.append(read_numbers(call_quietly(answer, arguments)))
            except Unreadable as fault:
                if isinstance(fault, Blank) and index == 0:
                    return Verdict(NOT_ATTEMPTED, f"`{self.name}` does not return a result yet.")
                return Verdict(NOT_YET, f"The result of {self._call(index, arguments)} {fault}.")
            except (Exception, SystemExit) as error:
                # An exception's text could repeat the hidden inputs.
                detail = f": {str(error)[:200].rstrip('.')}" if index < CHECKED_CASES else ""
                stopped = f"stopped with {type(error).__name__}{detail}"
                return Verdict(NOT_YET, f"Calling {self._call(index, arguments)} {stopped}.")

        wrong = self._first_difference(results, self.right, cases)
        if wrong is None:
            return Verdict(RIGHT)
        for slip in self.slips:
            if self._first_difference(results, slip.value, cases) is None:
                return slip.verdict(f"The result of `{self.name}`")
        wanted = np.squeeze(call_quietly(self.right, cases[wrong])).shape
        fault_found = "is not right"
        if results[wrong].shape != wanted:
            fault_found = f"should be {describe_shape(wanted)}, but is {describe_shape(results[wrong].shape)}"
        return Verdict(NOT_YET, f"The result of {self._call(wrong, cases[wrong])} {fault_found}.")

    def _first_difference(
        self, results: list[Floats], function: Callable[..., Any], cases: list[tuple[Any, ...]]
    ) -> int | None:
        for index, (result, arguments) in enumerate(zip(results, cases, strict=True)):
            if not same(result, call_quietly(function, arguments), self.rtol):
                return index
        return None

    def _call(self, index: int, arguments: tuple[Any, ...]) -> str:
        """The call as the student could type it, unless it is hidden or too long to help."""
        shown = ", ".join(_as_code(argument) for argument in arguments)
        if index >= CHECKED_CASES or len(shown) > 400 or "\n" in shown or "<" in shown:
            return f"`{self.name}` on one of the test inputs"
        return f"`{self.name}({shown})`"


def _as_code(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"np.array({value.tolist()})"
    return repr(value.item() if isinstance(value, np.generic) else value)


def call_quietly(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    # nbgrader fails a test that writes to stderr, so a harmless warning would cost the marks.
    with warnings.catch_warnings(), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        warnings.simplefilter("ignore")
        return function(*copy.deepcopy(arguments))


Answer = Number | Choice | Function
