"""Signals are named from the text of our source, which is the same under every Python.

Amaranth guesses a signal's name from the byte code that follows the call, and each version of
Python compiles that differently. Here a signal takes the name of what its expression goes to:

    total = reg(m, a + b)                  total
    low, high = Signal(4), Signal(4)       low, and high
    rows = [Signal(8) for _ in codes]      rows
    m.d.comb += self.o.eq(reg(m, x))       o
    x + select(costs, i)                   costs, for a selection inside an expression
    return reg(m, x)                       the function's own name

An operator's result is named by the same rule, for the Verilog to use if it needs a wire.

The helpers in `logic` always follow this rule. Amaranth's own `Signal()` follows it only while
Verilog is being written, so a user's design is never affected.
"""

import ast
import itertools
import linecache
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import CodeType, FrameType
from typing import Any, NamedTuple

from amaranth import tracer

End = tuple[int | None, int | None]  # the line and the column at which an expression ends
NAME_MARK = "#"  # in a source location, between the file and the name
_LIBRARY = ("amaranth.lib.cdc", "amaranth.lib.crc", "amaranth.lib.fifo")  # blocks that we may place
_NAMED = (f"{__package__}.", *_LIBRARY)  # the modules whose signals follow the rule
_HELPERS = ("amaranth.", f"{__package__}.logic")  # their operators take the name of the call
_TRACER_LOCK = threading.RLock()


class _Place(NamedTuple):
    """Where an expression stands."""

    target: str  # what it goes to, which is empty for a condition or a bare call
    function: str


def variable_name(depth: int = 2) -> str:
    """The name for the result of the call that is `depth` frames up: by default, the caller's."""
    frame = sys._getframe(depth)
    place = _place_at(frame.f_code, frame.f_lasti)
    return place.target or place.function


@contextmanager
def names_from_source() -> Iterator[None]:
    """Meanwhile, `Signal()` and its kin follow this rule in our package. Others keep Amaranth's."""

    def get_var_name(depth: int = 2, **default: Any) -> Any:
        if _module_of(sys._getframe(depth)).startswith(_NAMED):
            return variable_name(depth + 1)
        return guess_from_byte_code(depth + 1, **default)

    def get_src_loc(src_loc_at: int = 0) -> Any:
        """A location is all that Amaranth and Yosys keep about an operator, so it has the name."""
        frame = sys._getframe(2 + src_loc_at)
        while frame.f_back and _is_helper(_module_of(frame)):
            frame = frame.f_back
        if not _module_of(frame).startswith(_NAMED):
            return file_and_line(src_loc_at + 1)
        name = _place_at(frame.f_code, frame.f_lasti).target
        return f"{frame.f_code.co_filename}{NAME_MARK}{name}", frame.f_lineno

    with _TRACER_LOCK:
        guess_from_byte_code, file_and_line = tracer.get_var_name, tracer.get_src_loc
        tracer.get_var_name, tracer.get_src_loc = get_var_name, get_src_loc
        try:
            yield
        finally:
            tracer.get_var_name, tracer.get_src_loc = guess_from_byte_code, file_and_line


def _is_helper(module: str) -> bool:
    return module.startswith(_HELPERS) and not module.startswith(_LIBRARY)


def _module_of(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")


@cache
def _place_at(code: CodeType, offset: int) -> _Place:
    _, line, _, column = next(itertools.islice(code.co_positions(), offset // 2, None))
    return _places_in(code.co_filename).get((line, column), _Place("", "unnamed"))


@cache
def _places_in(file: str) -> dict[End, _Place]:
    """Each expression's place, by its end, since Pythons differ on where a call starts."""
    places: dict[End, _Place] = {}
    selections: dict[End, _Place] = {}

    def visit(node: ast.AST, target: str, function: str) -> None:
        if isinstance(node, ast.expr):
            places[_end(node)] = _Place(target, function)
        match node:
            case ast.Assign([ast.Tuple(variables), *_], ast.Tuple(values)):
                for variable, value in zip(variables, values, strict=False):
                    visit(value, _name_of(variable), function)
                return
            case ast.Assign([variable, *_]) | ast.AnnAssign(variable) | ast.NamedExpr(variable):
                target = _name_of(variable)
            case ast.AugAssign(ast.Name() | ast.Subscript() as variable):  # but not `m.d.sync +=`
                target = _name_of(variable)
                places[_end(node)] = _Place(target, function)
            case ast.Call(ast.Attribute(signal, "eq")):
                target = _name_of(signal)
            case ast.Return():
                target = function
            case ast.FunctionDef(name):
                function = name.strip("_")
        for child in ast.iter_child_nodes(node):
            match node, child:
                case ast.expr(), ast.Call(ast.Name("select"), [ast.Name(choices), *_]) as call:
                    selections[_end(call)] = _Place(choices, function)
            visit(child, target, function)

    visit(ast.parse("".join(linecache.getlines(file))), "", "unnamed")
    return places | selections


def _end(node: ast.expr | ast.stmt) -> End:
    return node.end_lineno, node.end_col_offset


def _name_of(variable: ast.expr) -> str:
    match variable:
        case ast.Name(name) | ast.Attribute(_, name):
            return name.strip("_")
        case ast.Subscript(whole) | ast.Tuple([whole, *_]):
            return _name_of(whole)
    return ""
