"""A long code as layers of component checks over one array of bits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import gf2
from .code import Code
from .errors import SograndError, check_choice, check_int
from .types import Bits, Flags, Ints

STRUCTURES = ("product", "gldpc", "block")
MAX_SIDE = 256
MAX_GLDPC_SIDE = 64


@dataclass(frozen=True, eq=False)
class Layer:
    """Component codewords that cover each bit once. `checks[j, b]` is the flat index in the frame
    of position b of word j."""

    code: Code
    checks: Ints


@dataclass(frozen=True)
class Structure:
    """A product code, the paper's GLDPC code, or one component alone (`block`).

    `code` checks the rows. `column_code` checks the second layer, and is `code` unless given.
    `info_bits` has a GLDPC code carry fewer bits than its dimension; the others are zero.
    """

    code: Code
    kind: str = "product"
    column_code: Code | None = None
    info_bits: int | None = None

    def __post_init__(self) -> None:
        check_choice("structure", self.kind, STRUCTURES)
        if self.kind == "block" and self.column_code is not None:
            raise SograndError(f"a block has no column code, but {self.column_code.name} was given")
        limit = {"product": MAX_SIDE, "gldpc": MAX_GLDPC_SIDE}.get(self.kind)
        for code in self.codes:
            if limit and code.n > limit:
                raise SograndError(
                    f"{code.name} has n = {code.n}; the limit for a {self.kind} is {limit}"
                )
        if self.kind == "gldpc" and self.codes[0].n != self.codes[1].n:
            lengths = " and ".join(str(code.n) for code in self.codes)
            raise SograndError(f"a GLDPC code needs components of one length, not {lengths}")
        if self.kind == "gldpc" and sum(code.k for code in self.codes) <= self.code.n:
            _ = self._whole  # refuses k = 0, which takes at least as many checks as bits
        if self.info_bits is not None:
            if self.kind != "gldpc":
                raise SograndError(f"info bits ({self.info_bits}) can be set for gldpc only")
            check_int("info bits", self.info_bits, 1, self._whole.k)

    @property
    def codes(self) -> tuple[Code, ...]:
        """The component code of each layer."""
        return (self.code,) if self.kind == "block" else (self.code, self.column_code or self.code)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(code.n for code in reversed(self.codes))

    @property
    def info_shape(self) -> tuple[int, ...]:
        if self.kind == "gldpc":
            return (self.info_bits or self._whole.k,)
        return tuple(code.k for code in reversed(self.codes))

    @property
    def n(self) -> int:
        return int(np.prod(self.shape))

    @property
    def k(self) -> int:
        return int(np.prod(self.info_shape))

    @property
    def name(self) -> str:
        names = dict.fromkeys(code.name for code in self.codes)
        return f"{self.kind} of {' and '.join(names)}"

    @property
    def identity(self) -> list[str]:
        """Equal for equal long codes, whatever their components are called."""
        codes = [f"{code.n}:{code.h.tobytes().hex()}" for code in self.codes]
        return [*codes, self.kind, f"{self.k} {self.n}"]

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        rows = np.arange(self.n).reshape(-1, self.code.n)
        if self.kind == "gldpc":
            j, b = np.indices(self.shape)
            second = rows[(j + b) % self.code.n, b]
        else:
            second = rows.T.copy()
        return tuple(map(Layer, self.codes, (rows, second)))

    @cached_property
    def info_positions(self) -> Ints:
        """The flat indices that hold the information bits unchanged, ascending."""
        if self.kind == "gldpc":
            return self._whole.info_positions[: self.k]
        picks = np.ix_(*(code.info_positions for code in reversed(self.codes)))
        return np.arange(self.n).reshape(self.shape)[picks].ravel()

    def encode(self, info: Bits) -> Bits:
        """[frames, k] information bits to [frames, n] codewords, both flat."""
        if self.kind == "gldpc":
            return gf2.multiply(info, self._whole.g[: self.k])
        words = self.code.encode(info.reshape(-1, self.code.k))
        if self.kind == "product":
            columns = words.reshape(len(info), -1, self.code.n).swapaxes(1, 2)
            words = self.codes[1].encode(columns).swapaxes(1, 2)
        return words.reshape(len(info), self.n)

    def is_codeword(self, bits: Bits) -> Flags:
        """Whether each of the [..., n] flat frames passes every check."""
        syndromes = [gf2.multiply(bits[..., x.checks], x.code.h.T) for x in self.layers]
        return np.asarray(~np.any([s.any(axis=(-2, -1)) for s in syndromes], axis=0))

    @cached_property
    def _whole(self) -> Code:
        """All checks as one code. The GLDPC's are not independent, and have no simpler encoder."""
        blocks = []
        for layer in self.layers:
            for check in layer.checks:
                blocks.append(np.zeros((layer.code.r, self.n), np.uint8))
                blocks[-1][:, check] = layer.code.h
        return Code(np.vstack(blocks), self.name)
