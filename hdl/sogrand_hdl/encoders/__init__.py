"""Encoders for product codes. Model: `Structure.encode`."""

from sogrand_model.structure import Structure

from ..block import Block
from .packed import PackedEncoder
from .parallel import ParallelEncoder
from .streaming import StreamingEncoder


def encoders_of(structure: Structure, packed: bool) -> dict[str, Block]:
    """By the name of the module."""
    if structure.kind != "product":
        return {}
    streaming = PackedEncoder if packed else StreamingEncoder
    return {"encoder": streaming(structure), "parallel_encoder": ParallelEncoder(structure, packed)}
