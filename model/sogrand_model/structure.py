"""A long code as layers of component checks over one array of bits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import gf2
from .code import Code
from .errors import SograndError, check_choice, check_int
from .soft_output import CERTAIN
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

    To fit a payload, the first `skip_bits` information bits are zero and are not sent, and the next
    `zero_bits` are zero and are sent. `puncture` parity bits are not sent either. `n` and `shape`
    are of the whole array, and `k` is the payload.
    """

    code: Code
    kind: str = "product"
    column_code: Code | None = None
    info_bits: int | None = None
    skip_bits: int = 0
    zero_bits: int = 0
    puncture: int = 0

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
            _ = self._as_one_code  # refuses k = 0, which takes at least as many checks as bits
        if self.info_bits is not None:
            if self.kind != "gldpc":
                raise SograndError(f"info bits ({self.info_bits}) can be set for gldpc only")
            check_int("info bits", self.info_bits, 1, self._as_one_code.k)
        if (self.skip_bits, self.zero_bits, self.puncture) != (0, 0, 0):
            k = self.whole.k
            check_int("skip-bits", self.skip_bits, 0, k - 1)
            check_int("zero-bits", self.zero_bits, 0, k - 1 - self.skip_bits)
            check_int("puncture", self.puncture, 0, self.n - k - 1)
        if (self.skip_bits or self.zero_bits) and not self.systematic:
            raise SograndError(
                "--skip-bits and --zero-bits need the message to stand in the frame, but this G is "
                "not systematic"
            )

    @cached_property
    def whole(self) -> "Structure":
        """The same code with every bit in use and sent."""
        return Structure(self.code, self.kind, self.column_code, self.info_bits)

    @property
    def codes(self) -> tuple[Code, ...]:
        """The component code of each layer."""
        return (self.code,) if self.kind == "block" else (self.code, self.column_code or self.code)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(code.n for code in reversed(self.codes))

    @property
    def info_shape(self) -> tuple[int, ...]:
        if self.skip_bits or self.zero_bits:
            return (self.whole.k - self.skip_bits - self.zero_bits,)
        if self.kind == "gldpc":
            return (self.info_bits or self._as_one_code.k,)
        return tuple(code.k for code in reversed(self.codes))

    @property
    def sent_shape(self) -> tuple[int, ...]:
        """Of a frame between the encoder and the decoder."""
        return self.shape if self == self.whole else (len(self.sent),)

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
        codes = [code.identity for code in self.codes]
        fitted = [f"{self.skip_bits} {self.zero_bits}"] * (len(self.known) > 0)
        return [*codes, self.kind, f"{self.k} {len(self.sent)}", *fitted]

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
    def _carriers(self) -> Ints:
        """The flat indices of all the information bits, zero or not."""
        if self.kind == "gldpc":
            return self._as_one_code.info_positions[: self.info_bits]
        picks = np.ix_(*(code.info_positions for code in reversed(self.codes)))
        return np.arange(self.n).reshape(self.shape)[picks].ravel()

    @property
    def known(self) -> Ints:
        """The flat indices of the skipped and the zero bits."""
        return self._carriers[: self.skip_bits + self.zero_bits]

    @property
    def info_positions(self) -> Ints:
        """The flat indices that hold the payload."""
        return self._carriers[len(self.known) :]

    @cached_property
    def sent(self) -> Ints:
        """The flat indices sent. Each punctured bit is taken where its checks have lost fewest."""
        words = [np.argsort(layer.checks.ravel()) // layer.code.n for layer in self.layers]
        barred, lost = np.zeros(self.n), np.zeros((len(words), self.n))
        barred[self._carriers] = np.inf
        keep = np.ones(self.n, np.bool_)
        keep[self._carriers[: self.skip_bits]] = False
        for _ in range(self.puncture):
            position = (barred + (lost**2).sum(axis=0)).argmin()
            keep[position], barred[position] = False, np.inf
            lost += [word == word[position] for word in words]
        return np.flatnonzero(keep)

    @cached_property
    def unsent(self) -> Ints:
        """The flat indices of the skipped and the punctured bits."""
        return np.setdiff1d(np.arange(self.n), self.sent)

    def encode(self, info: Bits) -> Bits:
        """[frames, k] payloads to whole [frames, n] codewords, both flat."""
        info = np.pad(info, ((0, 0), (len(self.known), 0)))
        if self.kind == "gldpc":
            return gf2.multiply(info, self._as_one_code.g[: info.shape[1]])
        words = self.code.encode(info.reshape(-1, self.code.k))
        if self.kind == "product":
            columns = words.reshape(len(info), -1, self.code.n).swapaxes(1, 2)
            words = self.codes[1].encode(columns).swapaxes(1, 2)
        return words.reshape(len(info), self.n)

    @property
    def systematic(self) -> bool:
        """Whether the bits at `info_positions` are the message itself."""
        return self.kind == "gldpc" or all(code.unmix is None for code in self.codes)

    def message(self, bits: Bits) -> Bits:
        """The inverse of `encode`."""
        info = bits.take(self.info_positions, axis=1)
        if self.systematic:
            return info
        info = info.reshape(len(bits), *self.info_shape)
        for axis, code in zip((-1, -2), self.codes, strict=False):
            if code.unmix is not None:
                info = gf2.multiply(info.swapaxes(axis, -1), code.unmix).swapaxes(axis, -1)
        return np.ascontiguousarray(info.reshape(len(bits), self.k))

    def spread(self, llr: NDArray[Any], certain: float = CERTAIN) -> NDArray[Any]:
        """From the LLRs of the bits sent, [..., n] for a decoder. Nothing is known of a punctured
        bit, and a skipped or zero bit is certain, whatever was received."""
        if self == self.whole:
            return llr
        whole = np.zeros((*llr.shape[:-1], self.n), llr.dtype)
        whole[..., self.sent] = llr
        whole[..., self.known] = certain
        return whole

    def is_codeword(self, bits: Bits) -> Flags:
        """Whether each of the [..., n] flat frames passes every check."""
        syndromes = [gf2.multiply(bits[..., x.checks], x.code.h.T) for x in self.layers]
        return np.asarray(~np.any([s.any(axis=(-2, -1)) for s in syndromes], axis=0))

    @cached_property
    def _as_one_code(self) -> Code:
        """All checks as one code. The GLDPC's are not independent, and have no simpler encoder."""
        blocks = []
        for layer in self.layers:
            for check in layer.checks:
                blocks.append(np.zeros((layer.code.r, self.n), np.uint8))
                blocks[-1][:, check] = layer.code.h
        return Code(np.vstack(blocks), self.name)
