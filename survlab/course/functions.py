"""An answer that is a function: try it on test inputs, and say where and why it fails."""

import copy
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survlab.course import python_slips, repairs
from survlab.course.comparing import RTOL, Blank, NotFinite, Unreadable, describe_shape, read_numbers, same
from survlab.course.draws import Draw
from survlab.course.relatives import recognise
from survlab.course.shrinking import Arguments, as_code, shrink
from survlab.course.verdicts import NOT_ATTEMPTED, NOT_YET, RIGHT, Also, Slip, Verdict, sort_out
from survlab.inputs.columns import Floats

CHECKED_CASES, MARKED_CASES = 8, 24
OWN_WORK = (
    "It leans on `survlab`, though. The marks are yours, but the aim is to write the calculation yourself."
)
Outcome = Floats | BaseException


def call_quietly(function: Callable[..., Any], arguments: Arguments) -> Any:
    # nbgrader fails a test that writes to stderr, so a harmless warning would cost the marks.
    with warnings.catch_warnings(), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        warnings.simplefilter("ignore")
        return function(*copy.deepcopy(arguments))


def outcome(function: Callable[..., Any], arguments: Arguments) -> Outcome:
    """The result as numbers, or else what went wrong."""
    try:
        return read_numbers(call_quietly(function, arguments))
    except (Exception, SystemExit) as error:
        return error


@dataclass(frozen=True)
class Recording:
    """A function as the grader knows it: its results in turn, and what the student's own check said of it."""

    results: Iterator[Callable[[], Any]]
    checked: Verdict | None

    def __call__(self, *_: Any) -> Any:
        return next(self.results)()


class Function:
    """A function that must agree with `right` on inputs that the student has not seen.

    `case(draw)` makes one tuple of arguments. Marking uses more cases than the student's check does.
    A failing input is shrunk by dropping subjects, or through `smaller(*arguments)` if that is given to
    yield smaller inputs. `valid(*arguments)` says whether one still keeps the question's promises.
    A right answer that calls survlab gets a reminder, unless `may_use_survlab`.
    """

    def __init__(
        self,
        name: str,
        right: Callable[..., Any],
        case: Callable[[Draw], Arguments],
        *slips: Slip | Also,
        rtol: float = RTOL,
        valid: Callable[..., Any] | None = None,
        smaller: Callable[..., Iterable[Arguments]] | None = None,
        may_use_survlab: bool = False,
    ) -> None:
        self.name, self.right, self.case, self.rtol = name, right, case, rtol
        self.slips, self.also = sort_out(slips)
        self.valid, self.smaller, self.may_use_survlab = valid, smaller, may_use_survlab

    def cases(self, hidden: bool) -> list[Arguments]:
        return [self.case(Draw(self.name, i)) for i in range(MARKED_CASES if hidden else CHECKED_CASES)]

    def judge(self, answer: Any, hidden: bool = False) -> Verdict:
        if not callable(answer):
            status = NOT_ATTEMPTED if answer is None or answer is ... else NOT_YET
            return Verdict(status, f"`{self.name}` should be a function, written with def.")
        cases, results = self.cases(hidden), []
        for arguments in cases:
            results.append(outcome(answer, arguments))
            if isinstance(results[-1], BaseException) and not isinstance(results[-1], NotFinite):
                break

        # Marks come from the results alone. A recording's own check only lends its words.
        checked = answer.checked if isinstance(answer, Recording) else None
        for accepted in [Also("", self.right), *self.also]:
            if self._agrees(results, accepted.value, cases):
                leans = not self.may_use_survlab and python_slips.calls_survlab(answer)
                note = " ".join(filter(None, [accepted.note, OWN_WORK * leans]))
                return checked if checked and checked.status == RIGHT else Verdict(RIGHT, note)
        if checked and checked.status != RIGHT:
            return checked
        return self._explain(answer, cases, results)

    def _agrees(
        self, results: Iterable[Outcome], function: Callable[..., Any], cases: list[Arguments]
    ) -> bool:
        pairs = zip(results, cases, strict=False)  # the results stop at the first error
        return all(self._is(result, call_quietly(function, arguments)) for result, arguments in pairs)

    def _is(self, result: Outcome, expected: Any) -> bool:
        return not isinstance(result, BaseException) and same(result, expected, self.rtol)

    def _explain(self, answer: Any, cases: list[Arguments], results: list[Outcome]) -> Verdict:
        expected = [np.squeeze(np.asarray(call_quietly(self.right, each))) for each in cases[: len(results)]]
        wrong = [i for i, result in enumerate(results) if not self._is(result, expected[i])]
        if isinstance(results[0], Blank) and python_slips.is_empty(answer):
            return Verdict(NOT_ATTEMPTED, f"`{self.name}` does not return a result yet.")
        cause = self._cause(answer, cases, results, expected)
        if wrong[0] >= CHECKED_CASES:
            return cause or Verdict(NOT_YET, self._hidden_failure(results[wrong[0]]))
        seen = [i for i in wrong if i < CHECKED_CASES]
        if isinstance(results[-1], BaseException) and len(results) - 1 in seen:
            seen = seen[-1:]  # an error is the first thing to mend
        example = self._example(answer, [(cases[i], results[i]) for i in seen])
        first, shape = results[seen[0]], expected[seen[0]].shape
        if not cause and not isinstance(first, BaseException) and first.shape != shape:
            fault = f"should be {describe_shape(shape)}, but is {describe_shape(first.shape)}"
            cause = Verdict(NOT_YET, f"On one test input, the result of `{self.name}` {fault}.")
        return replace(cause, message=f"{cause.message} {example}") if cause else Verdict(NOT_YET, example)

    def _cause(
        self, answer: Any, cases: list[Arguments], results: list[Outcome], expected: list[Floats]
    ) -> Verdict | None:
        """The surest account that we can give: the key's slips, then Python's, then a repair that works."""
        subject, last = f"The result of `{self.name}`", results[-1]
        numbers = [each.numbers if isinstance(each, NotFinite) else each for each in results]
        given = [each for each in numbers if not isinstance(each, BaseException)]
        if len(given) == len(cases):
            for slip in self.slips:
                if all(
                    self._matches(mine, slip.value, each) for mine, each in zip(given, cases, strict=True)
                ):
                    return slip.verdict(subject)
        if isinstance(answer, Recording):
            return None
        seen = cases[:CHECKED_CASES]
        if found := python_slips.of_function(answer, self.name, last if len(results) <= len(seen) else None):
            return found
        if len(given) == len(cases) and (found := recognise(subject, self.name, given, expected)):
            return found

        wanted = [call_quietly(self.right, each) for each in seen]

        def passes(function: Callable[..., Any]) -> bool:
            return all(self._is(outcome(function, each), y) for each, y in zip(seen, wanted, strict=True))

        if passes(answer):  # it fails only on hidden inputs
            return None
        return repairs.diagnose(answer, self.name, passes) or python_slips.unused_argument(answer, self.name)

    def _matches(self, given: Floats, function: Callable[..., Any], arguments: Arguments) -> bool:
        """Like `_is`, but a slip may give nan or infinity where the student's function does."""
        value = outcome(function, arguments)
        value = value.numbers if isinstance(value, NotFinite) else value
        if isinstance(value, BaseException) or value.shape != given.shape:
            return False
        return same(given, value, self.rtol) or np.allclose(
            given, value, rtol=self.rtol, atol=0, equal_nan=True
        )

    def _example(self, answer: Any, failures: list[tuple[Arguments, Outcome]]) -> str:
        """The smallest input on which it fails in the same way, with its result beside the right one."""
        arguments, result = failures[0]

        def still_fails(smaller: Arguments) -> bool:
            if self.valid is not None and not self.valid(*smaller):
                return False
            if isinstance(outcome(self.right, smaller), BaseException):
                return False
            mine = outcome(answer, smaller)
            return type(mine) is type(result) and not self._is(mine, call_quietly(self.right, smaller))

        if not isinstance(answer, Recording):
            alike = [each for each, mine in failures if type(mine) is type(result)]
            shrunk = (shrink(each, still_fails, self.smaller) for each in alike[:4])
            arguments = min(shrunk, key=lambda each: len(", ".join(map(as_code, each))))
            result = outcome(answer, arguments)
        shown = ", ".join(map(as_code, arguments))
        if len(shown) > 600 or "\n" in shown or "<" in shown:
            return self._hidden_failure(result)
        right = _as_result(call_quietly(self.right, arguments))
        return f"`{self.name}({shown})` should give {right}, but {_what_it_does(result)}."

    def _hidden_failure(self, result: Outcome) -> str:
        where = f"`{self.name}` on one of the test inputs"
        if isinstance(result, BaseException) and not isinstance(result, Unreadable):
            return f"Calling {where} stopped with {type(result).__name__}."  # its text could repeat the input
        return f"The result of {where} {result if isinstance(result, Unreadable) else 'is not right'}."


def _what_it_does(result: Outcome) -> str:
    if isinstance(result, NotFinite):
        return f"yours gives {_as_result(result.numbers)}"
    if isinstance(result, Blank):
        return "yours gives nothing"
    if isinstance(result, Unreadable):
        return f"your result {result}"
    if isinstance(result, BaseException):
        return f"yours stopped with {type(result).__name__}: {str(result)[:200].rstrip('.')}"
    return f"yours gives {_as_result(result)}"


def _as_result(value: Any) -> str:
    numbers = np.squeeze(np.asarray(value, dtype=float))
    formatter: Any = {"float": "{:.5g}".format}
    return " ".join(np.array2string(numbers, separator=", ", formatter=formatter, threshold=20).split())
