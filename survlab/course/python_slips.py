"""Ordinary Python mistakes, put into plain words with the way to write it."""

import dis
import re
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

from survlab.course.comparing import Blank, NotFinite, Unreadable
from survlab.course.verdicts import NOT_YET, Verdict

CARET = (
    "writing ^ for a power",
    "In Python a power is written with two stars, as in `x ** 2`, and not with `^`.",
)
BRACKETS = (
    "leaving out the brackets around comparisons joined by &",
    "Python does `&` and `|` before it compares. Put each comparison in brackets of its own, as in "
    "`(time > 5) & (event == 1)`.",
)
RETURN_IN_LOOP = (
    "putting return inside the loop",
    "Its `return` is inside the loop, which therefore ends too soon. Line `return` up with `for`.",
)
# What Python says; the slip's name; and the advice, in which {0} is the pattern's first group.
ERRORS = [
    (r"for \^|bitwise_xor", *CARET),
    (
        r"truth value of (?:an? )?(?:array with more|Series|DataFrame)",
        "asking one yes-or-no question of a whole array",
        "`if`, `and`, `or`, `min(a, b)`, `max(a, b)` and a chain such as `a < t <= b` work on single values, "
        "not on arrays. For arrays write `(a < t) & (t <= b)`, with `|` for or, and use `np.where`, "
        "`np.minimum` or `np.maximum`.",
    ),
    (r"bitwise_(?:and|or)|operand type\(s\) for [&|]|Cannot perform 'r?(?:and|or)_'", *BRACKETS),
    (
        r"'numpy.ndarray' object has no attribute "
        r"'(i?loc|values|index|to_numpy|shift|sort_values|isin|query)'",
        "treating a NumPy array as a pandas column",
        "This is a NumPy array, which has no `.{0}`: that belongs to pandas. Pick values with square "
        "brackets alone, as in `time[event == 1]` or `time[0]`.",
    ),
    (
        r"'numpy.ndarray' object has no attribute '(unique|diff|median|append|abs|log|exp|sqrt)'",
        "calling a NumPy function as if it were a method",
        "A NumPy array has no `.{0}()`. Write `np.{0}(values)` instead.",
    ),
    (
        r"'numpy.ndarray' object has no attribute '(count|len|length)'",
        "counting an array with a method that it lacks",
        "An array has no `.{0}`. `len(time)` counts all its values, and `np.sum(time > 5)` those that pass "
        "a test.",
    ),
    (
        r"name '(log|exp|sqrt|mean|cumsum|cumprod|unique)' is not defined",
        "leaving np. off a NumPy function",
        "`{0}` comes from NumPy, so write `np.{0}(...)`.",
    ),
    (
        r"name 'ln' is not defined|'numpy' has no attribute 'ln'",
        "writing ln for the natural logarithm",
        "The natural logarithm is written `np.log(x)`.",
    ),
    (r"name 'e' is not defined", "writing e for the exponential", "Write e to the power x as `np.exp(x)`."),
    (
        r"name '([a-d])' is not defined",
        "using a name that has no value",
        'Nothing is called `{0}` yet. If you mean an option, put the letter in quotation marks: `"{0}"`.',
    ),
    (
        r"name '(\w+)' is not defined",
        "using a name that has no value",
        "Nothing is called `{0}` yet. Check its spelling, and run the cell that gives it a value.",
    ),
    (
        r"local variable '(\w+)'",
        "updating a variable that was never started",
        "`{0}` is used before it has a value. Start it before the loop: at 0 for a sum, or 1 for a product.",
    ),
    (
        r"'(?:int|float|numpy\.(?:int|float)\d+)' object is not callable",
        "putting round brackets straight after a number",
        "Round brackets after a number do not multiply: write `2 * (a + b)`. Or is this an attribute, which "
        "takes no brackets, or a name such as `sum` that you have used for a number?",
    ),
    (
        r"'(?:numpy.ndarray|Series|DataFrame|list)' object is not callable",
        "indexing with round brackets",
        "Round brackets call a function. To pick values use square ones, as in `time[0]`, and to multiply "
        "use `*`.",
    ),
    (
        r"only (?:length-1|size-1|0-dimensional) arrays can be converted",
        "giving an array to something that takes one number",
        "An array was given where one number is expected. For arrays use `np.log` and `np.exp`, not "
        "`math`'s.",
    ),
    (
        r"can't multiply sequence|operand type\(s\) for (?:[-/]|\*\*[^:]*): .*'list'",
        "doing arithmetic on a list",
        "Arithmetic works on arrays but not on lists. Make it one first, with `np.array(values)`.",
    ),
    (
        r"could not be broadcast together|boolean index did not match",
        "combining arrays of different sizes",
        "Two arrays of different sizes meet here. Has one been cut down by a condition, and the other not? "
        "To multiply a table by coefficients and add along each row, write `x @ coef`, not `x * coef`.",
    ),
    (
        r"of an empty sequence|zero-size array|\(\) (?:iterable )?arg\w* is (?:an )?empty",
        "taking the largest or smallest of no values",
        "It asks for the largest or smallest of no values at all. Say what to do when none passes your test.",
    ),
    (
        r"index -?\d+ is out of bounds|list index out of range",
        "reading past the end of an array",
        "It asks for a position that is not there. Positions start at 0, so the last of `x` is `len(x) - 1`.",
    ),
    (
        r"'(?:int|numpy.int\d+)' object is not iterable",
        "looping over a number",
        "A loop needs several values. To count from 0 to n - 1, write `for i in range(n)`.",
    ),
    (
        r"leading zeros in decimal integer",
        "writing a comma inside a number",
        "A whole number cannot start with 0. For decimals use a point, as in 0.05, and not a comma.",
    ),
    (r"'ellipsis'", "leaving a ... in place", "A `...` is still standing in for a value. Replace it first."),
]


def plain_words(error: BaseException) -> tuple[str, str] | None:
    """The slip behind one of Python's own errors, and the way to write it."""
    for pattern, slip, advice in ERRORS:
        if found := re.search(pattern, str(error)):
            return slip, advice.format(*found.groups())
    return None


def of_function(function: Any, name: str, last: object) -> Verdict | None:
    """What is plainly amiss in a function that fails. `last` is its last result or error."""
    found: tuple[str, str] | None = None
    steps, names = _instructions(function), _names(function)
    if isinstance(last, Unreadable) and not isinstance(last, NotFinite) and last.slip:
        return Verdict(NOT_YET, f"`{name}` does not return numbers.", last.slip)
    if isinstance(last, TypeError) and re.search(rf"^{name}\(\) (takes|missing)", str(last)):
        found = (
            "changing the function's arguments",
            "Keep the first line, with `def`, as the question gave it.",
        )
    elif isinstance(last, ValueError) and _chains_through_and(steps):
        found = BRACKETS
    elif isinstance(last, BaseException) and not isinstance(last, Unreadable):
        found = plain_words(last)
    elif isinstance(last, Blank) and any(step.argval is ... for step in steps) and _returns(steps) == {...}:
        found = (
            "leaving return ... in place",
            f"`{name}` still ends in `return ...`. Return your result there.",
        )
    elif isinstance(last, Blank) and "print" in names and not _leaves_a_loop_early(steps):
        advice = "shows a value with `print`, which hands nothing back. End it with `return` and the value."
        found = "printing the result instead of returning it", f"`{name}` {advice}"
    elif isinstance(last, Blank) and _returns(steps) == {None}:
        found = (
            "leaving out return",
            f"`{name}` does not return a result. End it with `return` and the value.",
        )
    if not found and _leaves_a_loop_early(steps):
        found = RETURN_IN_LOOP
    if not found and any(step.opname == "BINARY_OP" and step.argrepr == "^" for step in steps):
        found = CARET
    return Verdict(NOT_YET, found[1], found[0]) if found else None


def unused_argument(function: Any, name: str) -> Verdict | None:
    """A function that ignores an argument is often reading a variable of the notebook's instead."""
    if not isinstance(function, FunctionType):
        return None
    code, used = function.__code__, _names(function)
    unused = [each for each in code.co_varnames[: code.co_argcount] if each not in used]
    if not unused:
        return None
    return Verdict(
        NOT_YET, f"`{name}` never uses its argument `{unused[0]}`.", "ignoring one of the arguments"
    )


def is_empty(function: Any) -> bool:
    """Whether nothing has been written in it yet."""
    return not _names(function)


def calls_survlab(function: Any, depth: int = 3) -> bool:
    """Whether it uses the library, itself or through the student's other functions."""
    if not isinstance(function, FunctionType):
        return False
    for step in _instructions(function):
        if step.opname == "IMPORT_NAME" and step.argval.partition(".")[0] == "survlab":
            return True
        if step.opname == "LOAD_GLOBAL" and isinstance(
            used := function.__globals__.get(step.argval), ModuleType | FunctionType
        ):
            home = used.__name__ if isinstance(used, ModuleType) else used.__module__
            if str(home).partition(".")[0] == "survlab":
                return True
            if depth and home == function.__module__ and calls_survlab(used, depth - 1):
                return True
    return False


def _chains_through_and(steps: list[dis.Instruction]) -> bool:
    """Python reads `a < b & c < d` as a chain with `b & c` in the middle, which it keeps with a SWAP."""
    return any(step.argrepr in ("&", "|") and after.opname == "SWAP" for step, after in pairwise(steps))


def _instructions(function: Any) -> list[dis.Instruction]:
    """Its compiled code, which is there even when its source is not."""

    def within(code: CodeType) -> Iterator[dis.Instruction]:
        yield from dis.get_instructions(code)
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                yield from (step for step in within(inner) if step.opname.startswith(("LOAD", "BINARY")))

    return list(within(function.__code__)) if isinstance(function, FunctionType) else []


def _names(function: Any) -> set[str]:
    """The variables and functions that it reads."""
    loads = [s.argval for s in _instructions(function) if "LOAD" in s.opname and s.opcode not in dis.hasconst]
    return {
        name
        for each in loads
        for name in (each if isinstance(each, tuple) else [each])
        if isinstance(name, str)
    }


def _returns(steps: list[dis.Instruction]) -> set[object]:
    """The constants that it returns, with "a value" for anything worked out."""
    found: set[object] = set()
    for before, step in zip(steps, steps[1:], strict=False):
        if step.opname == "RETURN_CONST":
            found.add(step.argval)
        elif step.opname == "RETURN_VALUE":
            found.add(before.argval if before.opname == "LOAD_CONST" else "a value")
    return found


def _leaves_a_loop_early(steps: list[dis.Instruction]) -> bool:
    """Whether a loop can never go round twice, or holds a `return` and has none after it."""
    back = [step.argval for step in steps if "JUMP_BACKWARD" in step.opname]
    for at, loop in enumerate(steps):
        if loop.opname != "FOR_ITER":
            continue
        end = next(i for i, step in enumerate(steps) if i > at and step.offset >= loop.argval)
        after = [step for step in steps[end:] if step.opname not in ("END_FOR", "POP_TOP", "POP_ITER")]
        goes_round = any(0 <= loop.offset - target <= 2 for target in back)
        if "a value" in _returns(steps[at:end]) and (
            not goes_round or _returns([loop, *after[:2]]) == {None}
        ):
            return True
    return False
