"""A long code, fitted to a payload and to the bits that a link can send."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import gf2
from .code import Code
from .constructions import Block, Construction, Gldpc, Layer, Product
from .crc import CRCS
from .endless import Endless, Ofec, OfecLine, Staircase
from .errors import SograndError, check_choice, check_int
from .line import TURNS
from .soft_output import CERTAIN
from .types import Bits, Flags, Ints

CONSTRUCTIONS: dict[str, type[Construction]] = {
    each.kind: each for each in (Product, Gldpc, Block, Ofec, Staircase)
}
STRUCTURES = tuple(CONSTRUCTIONS)


@dataclass(frozen=True)
class Structure:
    """A structure is a product code, the paper's GLDPC code, one component alone (`block`), or a
    code without an end: `ofec`, which may be on a `line`, or `staircase`.

    `code` checks the rows. `column_code` checks the second layer, and is `code` unless given.
    `info_bits` has a GLDPC code carry fewer bits than its dimension; the others are zero.

    To fit a payload, the first `skip_bits` information bits are zero and are not sent, and the next
    `zero_bits` are zero and are sent. `puncture` parity bits are not sent either. `n` and `shape`
    are of the whole array. The other information bits are the *message*. With a `crc`, its last so
    many bits are a CRC of those before them, which are the *payload*. `k` is the payload's length.
    """

    code: Code
    kind: str = "product"
    column_code: Code | None = None
    info_bits: int | None = None
    skip_bits: int = 0
    zero_bits: int = 0
    puncture: int = 0
    crc: int = 0
    line: str | None = None

    def __post_init__(self) -> None:
        check_choice("structure", self.kind, STRUCTURES)
        construction = self.construction  # which refuses what cannot be built
        for name in ("skip_bits", "zero_bits", "puncture", "crc") if self.endless else ():
            if value := getattr(self, name):
                raise SograndError(
                    f"--{name.replace('_', '-')} {value} is for frames that stand alone, but "
                    f"{self.name} is a code without an end"
                )
        if not self.is_whole:
            k = len(construction.info_positions)
            check_int("skip-bits", self.skip_bits, 0, k - 1)
            check_int("zero-bits", self.zero_bits, 0, k - 1 - self.skip_bits)
            check_int("puncture", self.puncture, 0, self.n - k - 1)
        if (self.skip_bits or self.zero_bits) and not self.systematic:
            raise SograndError(
                "--skip-bits and --zero-bits need the message to stand in the frame, but this G is "
                "not systematic"
            )
        if isinstance(self.crc, bool) or self.crc not in (0, *CRCS):
            raise SograndError(f"crc must be {' or '.join(map(str, CRCS))}, not {self.crc!r}")
        object.__setattr__(self, "crc", int(self.crc))
        if self.crc and self.k < 1:
            raise SograndError(
                f"a message of {len(self.message_positions)} bits is too short for a CRC of "
                f"{self.crc}: it leaves no payload"
            )

    @property
    def is_whole(self) -> bool:
        """Whether every bit is in use, and is sent."""
        return (self.skip_bits, self.zero_bits, self.puncture) == (0, 0, 0)

    @cached_property
    def whole(self) -> "Structure":
        """The same code with every bit in use and sent, and no CRC."""
        return Structure(self.code, self.kind, self.column_code, self.info_bits, line=self.line)

    @property
    def without_line(self) -> "Structure":
        """The stream of one of the line's encoders."""
        return replace(self, line=None)

    @cached_property
    def construction(self) -> Construction:
        chosen = CONSTRUCTIONS[self.kind]
        plain = chosen(chosen.layer_codes(self.code, self.column_code), self.info_bits)
        if self.line is None:
            return plain
        check_choice("line", self.line, tuple(TURNS))
        if chosen is not Ofec:
            raise SograndError(f"--line {self.line} is for --structure ofec, not {self.kind}")
        return OfecLine(plain.codes, self.line)

    @property
    def endless(self) -> Endless | None:
        """The construction, if this is a code without an end."""
        return self.construction if isinstance(self.construction, Endless) else None

    @property
    def codes(self) -> tuple[Code, ...]:
        """The component code of each layer."""
        return self.construction.codes

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.construction.layers

    @property
    def iterative(self) -> bool:
        return self.construction.iterative

    def most_half_iterations(self, iterations: int) -> int:
        return 2 * iterations if self.iterative else 1

    @property
    def shape(self) -> tuple[int, ...]:
        return self.construction.shape

    @property
    def info_shape(self) -> tuple[int, ...]:
        if self.skip_bits or self.zero_bits or self.crc:
            return (len(self.message_positions) - self.crc,)
        return self.construction.info_shape

    @property
    def sent_shape(self) -> tuple[int, ...]:
        """Of a frame between the encoder and the decoder."""
        return self.shape if self.is_whole else (len(self.sent),)

    @property
    def n(self) -> int:
        return self.construction.n

    @property
    def k(self) -> int:
        return int(np.prod(self.info_shape))

    @property
    def name(self) -> str:
        return self.construction.name + (f" with CRC-{self.crc}" if self.crc else "")

    @property
    def identity(self) -> list[str]:
        """Equal for equal long codes, whatever their components are called."""
        codes = [code.identity for code in self.codes]
        fitted = [f"{self.skip_bits} {self.zero_bits}"] * (len(self.known) > 0)
        checked = [f"crc {self.crc}"] if self.crc else []
        line = [f"line {self.line}"] if self.line else []
        return [*codes, self.kind, f"{self.k} {len(self.sent)}", *fitted, *checked, *line]

    @property
    def known(self) -> Ints:
        """The flat indices of the skipped and the zero bits."""
        return self.construction.info_positions[: self.skip_bits + self.zero_bits]

    @property
    def message_positions(self) -> Ints:
        """The flat indices that hold the message."""
        return self.construction.info_positions[len(self.known) :]

    @property
    def info_positions(self) -> Ints:
        """The flat indices that hold the payload."""
        return self.message_positions[: self.k]

    @cached_property
    def sent(self) -> Ints:
        """The flat indices sent. Each punctured bit is taken where its checks have lost fewest."""
        if self.is_whole:
            return np.arange(self.n)
        words = [np.argsort(layer.checks.ravel()) // layer.code.n for layer in self.layers]
        barred, lost = np.zeros(self.n), np.zeros((len(words), self.n))
        barred[self.construction.info_positions] = np.inf
        keep = np.ones(self.n, np.bool_)
        keep[self.construction.info_positions[: self.skip_bits]] = False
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
        return self.encode_messages(self.with_crc(info))

    def with_crc(self, info: Bits) -> Bits:
        """Payloads to messages."""
        return np.hstack([info, CRCS[self.crc].of(info)]) if self.crc else info

    def encode_messages(self, messages: Bits) -> Bits:
        """This step is linear, which adding a CRC is not."""
        return self.construction.encode(np.pad(messages, ((0, 0), (len(self.known), 0))))

    @property
    def systematic(self) -> bool:
        """Whether the bits at `info_positions` are the message itself."""
        return self.construction.systematic

    @property
    def in_order(self) -> bool:
        """Whether those bits also come in the message's order."""
        return self.systematic and bool((np.diff(self.message_positions) > 0).all())

    def message(self, bits: Bits) -> Bits:
        """The inverse of `encode`."""
        return np.ascontiguousarray(self._whole_messages(bits)[:, : self.k])

    def passes_crc(self, bits: Bits) -> Flags:
        """Whether each of the [frames, n] has the right CRC, as all do where there is none."""
        if not self.crc:
            return np.ones(len(bits), np.bool_)
        messages = self._whole_messages(bits)
        return (CRCS[self.crc].of(messages[:, : self.k]) == messages[:, self.k :]).all(axis=1)

    def _whole_messages(self, bits: Bits) -> Bits:
        info = bits.take(self.message_positions, axis=1)
        if self.systematic:
            return info
        info = info.reshape(len(bits), *self.construction.info_shape)
        for axis, code in zip((-1, -2), self.codes, strict=False):
            if code.unmix is not None:
                info = gf2.multiply(info.swapaxes(axis, -1), code.unmix).swapaxes(axis, -1)
        return info.reshape(len(bits), len(self.message_positions))

    def spread(self, llr: NDArray[Any], certain: float = CERTAIN) -> NDArray[Any]:
        """From the LLRs of the bits sent, [..., n] for a decoder. Nothing is known of a punctured
        bit, and a skipped or zero bit is certain, whatever was received."""
        if self.is_whole:
            return llr
        whole = np.zeros((*llr.shape[:-1], self.n), llr.dtype)
        whole[..., self.sent] = llr
        whole[..., self.known] = certain
        return whole

    def is_codeword(self, bits: Bits) -> Flags:
        """Whether each of the [..., n] flat frames passes every check."""
        syndromes = [gf2.multiply(bits[..., x.checks], x.code.h.T) for x in self.layers]
        return np.asarray(~np.any([s.any(axis=(-2, -1)) for s in syndromes], axis=0))
