"""The ways to build a long code from component codes. `structure.CONSTRUCTIONS` names them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from . import gf2
from .code import Code
from .errors import SograndError, check_int
from .types import Bits, Ints


@dataclass(frozen=True, eq=False)
class Layer:
    """A layer is a set of component codewords that cover each bit once.

    `checks[j, b]` is the flat index in the frame of position b of word j.
    """

    code: Code
    checks: Ints


class Construction(ABC):
    """A construction is a whole long code: every bit is in use, and is sent."""

    kind: ClassVar[str]
    longest: ClassVar[int | None] = None  # component
    iterative: ClassVar[bool] = True  # or else it has one layer, which is decoded once
    has_grids: ClassVar[bool] = False  # its lightest codewords are grids of d rows and d columns
    follows_g: ClassVar[bool] = True  # the components' generators say where the message is

    def __init__(self, codes: tuple[Code, ...], info_bits: int | None) -> None:
        self.codes = codes  # of each layer
        self.shape = tuple(code.n for code in reversed(codes))
        self.n = int(np.prod(self.shape))
        for code in codes:
            if self.longest and code.n > self.longest:
                raise SograndError(
                    f"{code.name} has n = {code.n}; the limit for a {self.kind} is {self.longest}"
                )
        if info_bits is not None and self.kind != Gldpc.kind:
            raise SograndError(f"info bits ({info_bits}) can be set for gldpc only")

    @classmethod
    def layer_codes(cls, code: Code, column_code: Code | None) -> tuple[Code, ...]:
        return code, column_code or code

    @property
    def name(self) -> str:
        names = dict.fromkeys(code.name for code in self.codes)
        return f"{self.kind} of {' and '.join(names)}"

    @property
    def _rows(self) -> Ints:
        return np.arange(self.n).reshape(-1, self.codes[0].n)

    @abstractmethod
    def checks(self) -> tuple[Ints, ...]:
        """Return `Layer.checks` for each layer."""

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        return tuple(map(Layer, self.codes, self.checks()))

    @property
    def info_shape(self) -> tuple[int, ...]:
        return tuple(code.k for code in reversed(self.codes))

    @cached_property
    def info_positions(self) -> Ints:
        """The flat indices of the information bits."""
        picks = np.ix_(*(code.info_positions for code in reversed(self.codes)))
        return np.arange(self.n).reshape(self.shape)[picks].ravel()

    @property
    def systematic(self) -> bool:
        """Whether the bits at `info_positions` are the message itself."""
        return all(code.unmix is None for code in self.codes)

    @abstractmethod
    def encode(self, info: Bits) -> Bits:
        """Turn [frames, k] messages into [frames, n] codewords, both flat."""


class Product(Construction):
    """In a product code, every row and every column is a codeword."""

    kind = "product"
    longest: ClassVar[int] = 256
    has_grids = True

    def checks(self) -> tuple[Ints, ...]:
        return self._rows, self._rows.T.copy()

    def encode(self, info: Bits) -> Bits:
        across, down = self.codes
        rows = across.encode(info.reshape(-1, across.k))
        columns = rows.reshape(len(info), -1, across.n).swapaxes(1, 2)
        return down.encode(columns).swapaxes(1, 2).reshape(len(info), self.n)


class Gldpc(Construction):
    """The paper's GLDPC code checks the rows, and then the diagonals."""

    kind = "gldpc"
    longest = 64
    follows_g = False

    def __init__(self, codes: tuple[Code, ...], info_bits: int | None) -> None:
        super().__init__(codes, info_bits)
        self.info_bits = info_bits
        if codes[0].n != codes[1].n:
            lengths = " and ".join(str(code.n) for code in codes)
            raise SograndError(f"a GLDPC code needs components of one length, not {lengths}")
        if sum(code.k for code in codes) <= codes[0].n:
            _ = self._as_one_code  # refuses k = 0, which takes at least as many checks as bits
        if info_bits is not None:
            check_int("info bits", info_bits, 1, self._as_one_code.k)

    def checks(self) -> tuple[Ints, ...]:
        j, b = np.indices(self.shape)
        return self._rows, self._rows[(j + b) % self.codes[0].n, b]

    @property
    def info_shape(self) -> tuple[int, ...]:
        return (self.info_bits or self._as_one_code.k,)

    @cached_property
    def info_positions(self) -> Ints:
        return self._as_one_code.info_positions[: self.info_bits]

    @property
    def systematic(self) -> bool:
        return True

    def encode(self, info: Bits) -> Bits:
        return gf2.multiply(info, self._as_one_code.g[: info.shape[1]])

    @cached_property
    def _as_one_code(self) -> Code:
        """All the checks, as one code. They are not independent, and have no simpler encoder."""
        blocks = []
        for layer in self.layers:
            for check in layer.checks:
                blocks.append(np.zeros((layer.code.r, self.n), np.uint8))
                blocks[-1][:, check] = layer.code.h
        return Code(np.vstack(blocks), self.name)


class Block(Construction):
    """A block is one component codeword, alone."""

    kind = "block"
    iterative = False

    @classmethod
    def layer_codes(cls, code: Code, column_code: Code | None) -> tuple[Code, ...]:
        if column_code is not None:
            raise SograndError(f"a block has no column code, but {column_code.name} was given")
        return (code,)

    def checks(self) -> tuple[Ints, ...]:
        return (self._rows,)

    def encode(self, info: Bits) -> Bits:
        return self.codes[0].encode(info)
