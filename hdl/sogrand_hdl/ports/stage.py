"""A stage is a block that stands between the core's ports and its engines, on their streams."""

from collections.abc import Iterable
from typing import Any

from amaranth import Module

from ..block import Block
from ..streams import forward


class Stage(Block):
    """A stage passes on any of the streams `llrs`, `control`, `results` and `status`.

    For each, it has the ports `NAME_in` and `NAME_out`. The others go by it. It may also have:

    - `busy`, an output that is high while it holds any part of a frame;
    - `hold`, an input that stops new frames. The outermost stage that has one gets `HOLD`.
    """

    latency = 0  # the most that it adds to a frame's, with soft results


def through(m: Module, name: str, source: Any, stages: Iterable[Stage]) -> Any:
    """Takes a stream through each of these stages that has ports for it. Returns what comes out."""
    for stage in stages:
        if stage.has(f"{name}_in"):
            forward(m, source, getattr(stage, f"{name}_in"))
            source = getattr(stage, f"{name}_out")
    return source
