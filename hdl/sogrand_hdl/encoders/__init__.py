"""These are the encoders for product codes. Model: `Structure.encode`."""

from collections.abc import Callable

from sogrand_model.structure import Structure

from ..block import Block
from ..ports.style import Packed, Plain, PortStyle
from .packed import PackedEncoder
from .parallel import ParallelEncoder
from .streaming import StreamingEncoder

STREAMING: dict[type[PortStyle], Callable[[Structure], Block]] = {
    Plain: StreamingEncoder,
    Packed: PackedEncoder,
}


def encoders_of(structure: Structure, style: PortStyle) -> dict[str, Block]:
    """Returns the structure's encoders, by the names of their modules."""
    if structure.kind != "product":
        return {}
    return {
        "encoder": STREAMING[type(style)](structure),
        "parallel_encoder": ParallelEncoder(structure, style.framed),
    }
