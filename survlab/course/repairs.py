"""Find a function's slip by mending it. If one small change makes every check pass, that was the slip."""

import ast
import copy
import inspect
import textwrap
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import numpy as np

from survlab.course.shrinking import subject_arrays, with_rows
from survlab.course.verdicts import NOT_YET, Verdict

Call = Callable[..., Any]
MOST_TRIES = 200
OTHER_EDGE = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
REVERSED = {ast.Lt: ast.GtE, ast.LtE: ast.GtE, ast.Gt: ast.LtE, ast.GtE: ast.LtE}
MISTAKEN = {
    "log10": "log",
    "log2": "log",
    "cumsum": "cumprod",
    "cumprod": "cumsum",
    "sum": "prod",
    "prod": "sum",
}
MISTAKEN |= {"minimum": "maximum", "maximum": "minimum", "min": "minimum", "max": "maximum", "mean": "sum"}


def diagnose(function: Call, name: str, passes: Callable[[Call], bool]) -> Verdict | None:
    """Try the function on friendlier inputs, and then with one thing changed in its code."""
    if passes(lambda *arguments: function(*map(_true_or_false, arguments))):
        advice = (
            f"`{name}` treats an array of 0s and 1s as if it held True and False. `time[event]` picks "
            "positions 0 and 1, and `~event` gives -1 and -2. Write `event == 1` or `event == 0`."
        )
        return Verdict(NOT_YET, advice, "indexing with an array of 0s and 1s")
    for place in (0, 1):
        if passes(lambda *arguments, place=place: function(*_in_order(arguments, place))):
            advice = f"`{name}` is right only if its inputs come in order of time, and they may not."
            return Verdict(NOT_YET, advice, "assuming that the times are in order")
    for slip, advice, mended in _mended(function):
        if passes(mended):
            return Verdict(NOT_YET, advice, slip)
    return None


def _true_or_false(value: Any) -> Any:
    is_flags = isinstance(value, np.ndarray) and value.dtype.kind == "i" and np.isin(value, [0, 1]).all()
    return value.astype(bool) if is_flags else value


def _in_order(arguments: tuple[Any, ...], place: int) -> tuple[Any, ...]:
    places = subject_arrays(arguments)
    if len(np.unique(arguments[places[place]])) <= 2:  # events or groups, and not times
        return arguments
    return with_rows(arguments, places, np.argsort(arguments[places[place]], kind="stable"))


def _mended(function: Call) -> Iterator[tuple[str, str, Call]]:
    """Copies of the function, each with one usual slip undone."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, TypeError, SyntaxError):
        return
    definition, nodes = tree.body[0], list(ast.walk(tree))
    if not (isinstance(function, FunctionType) and isinstance(definition, ast.FunctionDef)):
        return
    if any(isinstance(node, ast.While) for node in nodes):  # a changed test might never end it
        return
    changes = [(i, *change) for i, node in enumerate(nodes) for change in _changes(node)]
    # A changed sign can make up for a wrong comparison, so the comparison is tried first.
    changes.sort(key=lambda change: isinstance(nodes[change[0]], ast.BinOp))
    for i, slip, advice, replacement in changes[:MOST_TRIES]:
        changed = copy.deepcopy(tree, {id(nodes[i]): replacement})
        scope: dict[str, Any] = function.__globals__ | {"_np": np}
        try:
            exec(compile(ast.fix_missing_locations(changed), "<mended>", "exec"), scope)
        except Exception:  # a default value or a decorator that cannot be had here
            continue
        yield slip, advice, scope[definition.name]


def _but(node: ast.AST, **fields: Any) -> ast.AST:
    changed = copy.deepcopy(node)
    vars(changed).update(fields)
    return changed


def _numpy(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Attribute(ast.Name("_np", ast.Load()), name, ast.Load()), list(arguments), [])


def _changes(node: ast.AST) -> Iterator[tuple[str, str, ast.AST]]:
    """Each slip that could be at this place: its name, what to say, and the code without it."""
    if not isinstance(node, ast.expr | ast.stmt | ast.comprehension):
        return
    code = ast.unparse(node).strip().partition("\n")[0]
    if isinstance(node, ast.For | ast.comprehension):
        advice = (
            f"The loop `{code}` meets a tied time once for each subject who has it, or meets the times out "
            "of order."
        )
        advice += " `np.unique` gives each time once, in order."
        yield "looping over times without np.unique", advice, _but(node, iter=_numpy("unique", node.iter))
    if isinstance(node, ast.For):
        yield from _loop_changes(node)
    if isinstance(node, ast.Compare):
        for i, test in enumerate(map(type, node.ops)):
            for table, slip, advice in [
                (OTHER_EDGE, "putting equal values on the wrong side of a comparison", "two equal values"),
                (REVERSED, "writing a comparison the wrong way round", "which side should be the larger"),
            ]:
                if test in table:
                    tests = [*node.ops[:i], table[test](), *node.ops[i + 1 :]]
                    yield slip, f"Look again at `{code}`, and think about {advice}.", _but(node, ops=tests)
    if isinstance(node, ast.BinOp):
        yield from _arithmetic_changes(node, code)
    if isinstance(node, ast.Attribute) and node.attr in MISTAKEN:
        advice = (
            f"`{node.attr}` is not the operation that is needed in `{code}`. Compare it with the formula."
        )
        yield (
            f"using {node.attr} in place of {MISTAKEN[node.attr]}",
            advice,
            _but(node, attr=MISTAKEN[node.attr]),
        )
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "len" and node.args:
        advice = f"`{code}` counts every value, True or False, 1 or 0. `np.sum` counts only the True ones."
        yield "counting with len instead of sum", advice, _numpy("sum", node.args[0])
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("round", "np.round", "int") and node.args:
        yield "rounding the result", f"`{code}` throws digits away. Leave the value unrounded.", node.args[0]
    if isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant) and node.value.value in (0, 1):
        advice = f"Look again at `{code}`. A sum starts at 0, and a product at 1."
        yield (
            "starting a sum or a product at the wrong value",
            advice,
            _but(node, value=ast.Constant(1 - node.value.value)),
        )


def _loop_changes(loop: ast.For) -> Iterator[tuple[str, str, ast.AST]]:
    for line in ast.walk(loop):
        if isinstance(line, ast.Assign) and isinstance(name := line.targets[0], ast.Name):
            advice = (
                f"`{ast.unparse(line)}` forgets the earlier turns of the loop. Build on them, with `+=` or "
                "`*=`."
            )
            for operation in (ast.Add(), ast.Mult()):
                updated = copy.deepcopy(loop, {id(line): ast.AugAssign(name, operation, line.value)})
                yield "overwriting a running total instead of updating it", advice, updated
            if isinstance(line.value, ast.Constant):
                advice = f"`{ast.unparse(line)}` starts again at every turn. Move it above the loop."
                moved = ast.If(ast.Constant(True), [line, copy.deepcopy(loop, {id(line): ast.Pass()})], [])
                yield "starting a running total inside the loop", advice, moved


def _arithmetic_changes(node: ast.BinOp, code: str) -> Iterator[tuple[str, str, ast.AST]]:
    if isinstance(node.op, ast.FloorDiv):
        yield (
            "dividing with //",
            f"In `{code}`, `//` drops the remainder. Divide with `/`.",
            _but(node, op=ast.Div()),
        )
    if isinstance(node.op, ast.Add | ast.Sub):
        other = ast.Sub() if isinstance(node.op, ast.Add) else ast.Add()
        yield (
            "getting a sign wrong",
            f"Check the signs in `{code}` against the formula.",
            _but(node, op=other),
        )
    if isinstance(node.op, ast.Div):
        swapped = _but(node, left=node.right, right=node.left)
        yield "dividing the wrong way up", f"Is the division `{code}` the right way up?", swapped
    regrouped = []
    if isinstance(left := node.left, ast.BinOp):
        regrouped.append(ast.BinOp(left.left, left.op, ast.BinOp(left.right, node.op, node.right)))
    if isinstance(right := node.right, ast.BinOp):
        regrouped.append(ast.BinOp(ast.BinOp(node.left, node.op, right.left), right.op, right.right))
    for each in regrouped:
        advice = f"Check the brackets in `{code}`. Python does powers, then `*` and `/`, then `+` and `-`."
        yield "leaving out or misplacing brackets", advice, each
