"""Signals are named from the text of our source, which is the same under every Python.

Amaranth guesses a signal's name from the byte code that follows the call, and each version of
Python compiles that differently. Here a signal takes the name of what its expression goes to:

    total = reg(m, a + b)                  total
    low, high = Signal(4), Signal(4)       low, and high
    rows = [Signal(8) for _ in codes]      rows
    m.d.comb += self.o.eq(reg(m, x))       o
    return reg(m, x)                       the function's own name
"""

import ast
import itertools
import linecache
import sys
from functools import cache
from types import CodeType
from typing import Any

from amaranth import tracer

End = tuple[int | None, int | None]  # the line and the column at which a call ends

_guess_from_byte_code = tracer.get_var_name


def variable_name(depth: int = 2) -> str:
    """The name for the result of the call that is `depth` frames up: by default, the caller's."""
    frame = sys._getframe(depth)
    return _name_at(frame.f_code, frame.f_lasti)


def name_signals_from_source() -> None:
    """Make `Signal()` and its kin follow this rule in our package. Others keep Amaranth's."""

    def get_var_name(depth: int = 2, **default: Any) -> Any:
        caller = sys._getframe(depth).f_globals.get("__name__", "")
        if caller.partition(".")[0] == __package__:
            return variable_name(depth + 1)
        return _guess_from_byte_code(depth + 1, **default)

    tracer.get_var_name = get_var_name


@cache
def _name_at(code: CodeType, offset: int) -> str:
    _, line, _, column = next(itertools.islice(code.co_positions(), offset // 2, None))
    return _names_in(code.co_filename).get((line, column), "unnamed")


@cache
def _names_in(file: str) -> dict[End, str]:
    """The name for each call in a file. Pythons agree on where a call ends, not where it starts."""
    names: dict[End, str] = {}

    def visit(node: ast.AST, name: str) -> None:
        if isinstance(node, ast.Call):
            names[node.end_lineno, node.end_col_offset] = name
        match node:
            case ast.Assign([ast.Tuple(targets), *_], ast.Tuple(values)):
                for target, value in zip(targets, values, strict=False):
                    visit(value, _target_name(target) or name)
                return
            case ast.Assign([target, *_]) | ast.AnnAssign(target) | ast.NamedExpr(target):
                name = _target_name(target) or name
            case ast.AugAssign(ast.Name() | ast.Subscript() as target):  # but not `m.d.sync +=`
                name = _target_name(target) or name
            case ast.Call(ast.Attribute(target, "eq")):
                name = _target_name(target) or name
            case ast.FunctionDef():
                name = node.name.strip("_")
        for child in ast.iter_child_nodes(node):
            visit(child, name)

    visit(ast.parse("".join(linecache.getlines(file))), "unnamed")
    return names


def _target_name(target: ast.expr) -> str | None:
    match target:
        case ast.Name(name) | ast.Attribute(_, name):
            return name.strip("_")
        case ast.Subscript(whole) | ast.Tuple([whole, *_]):
            return _target_name(whole)
    return None
