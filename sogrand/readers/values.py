"""The real values of an array, a file or a pipe, before they are cut into frames."""

import math
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, check_choice, warn

from . import iq, octave, sigmf, tables, text, wav
from .arrays import numbers, read_array
from .feeds import Arrays, OpenFile, as_feed
from .packing import check_packed
from .raw import COMPLEX_SUFFIXES, RAW, SUFFIXES, RawFile
from .source import Feed, KeptFile, Source, Span, is_pipe, kind_of, name_of, spooled

MAX_VALUES = 2**28  # at once. A stream of a `RawFile` has no limit
MAX_TEXT_BYTES = 2**30


@dataclass
class Values:
    """One input's LLRs, or the bits of messages if it is `binary`. `hard` LLRs are given as bits.

    With `centre`, a format that puts its zero at mid-scale has that offset taken away.
    """

    given: Any
    binary: bool = False
    raw: str | None = None
    iq: str | None = None
    hard: bool = False
    centre: bool = False
    spare_bytes: int = 0  # of a last number that is not whole, once that is known

    def __post_init__(self) -> None:
        check_choice("raw", self.raw or "int8", tuple(RAW))
        check_choice("iq", self.iq or "bpsk", tuple(iq.BITS_PER_SYMBOL))
        if self.iq and self.raw and RAW[self.raw].bit_order:
            raise SograndError(f"--raw {self.raw} is bits, not complex samples: leave out --iq")
        self.given = as_feed(self.given)

    @property
    def is_file(self) -> bool:
        return isinstance(self.given, str | os.PathLike | Feed)

    @property
    def what(self) -> str:
        return "bits" if self.binary else "LLRs"

    @property
    def name(self) -> str:
        return name_of(self.given) if self.is_file else f"the array of {self.what}"

    @property
    def per_symbol(self) -> int:
        """The values that one of the input's real or complex numbers gives."""
        return iq.BITS_PER_SYMBOL.get(self.iq or "", 1)

    @property
    def padding(self) -> int:
        """The values that may follow the last frame, to fill its last byte or symbol."""
        return 7 if self.raw_file and self.raw_file.is_packed else self.per_symbol - 1

    @property
    def raw_file(self) -> RawFile | None:
        """Where the numbers are, if they can be read in pieces."""
        return self._contents if isinstance(self._contents, RawFile) else None

    @cached_property
    def _contents(self) -> RawFile | NDArray[Any]:
        found = self._open() if self.is_file else numbers(self.given, self.name)
        if not isinstance(found, RawFile):
            return found
        if found.is_complex is False and self.iq:
            raise SograndError(f"{self.name} holds real samples: leave out --iq")
        if found.is_complex and not self.iq:
            if not self.raw:
                raise SograndError(iq.needs_iq(self.name))
            warn(iq.needs_iq(self.name))
        return found

    def _open(self) -> RawFile | NDArray[Any]:
        if isinstance(self.given, Arrays):
            if self.raw:
                raise SograndError(f"{self.name} says what its numbers are: leave out --raw")
            return self.given.raw_file
        is_open, suffix = isinstance(self.given, OpenFile), Path(self.name).suffix.lower()
        # With --raw, the samples can be read without their metadata.
        if sigmf.files_of(self.name) and not (self.raw and suffix == sigmf.DATA):
            if is_open:
                raise SograndError(f"{self.name} is a SigMF recording: give it by its name")
            if self.raw:
                raise SograndError(f"{self.name} says what its samples are: leave out --raw")
            return sigmf.open_recording(self.given, bool(self.iq))
        raw = None
        if form := RAW.get(self.raw or SUFFIXES.get(suffix) or COMPLEX_SUFFIXES.get(suffix, "")):
            zero = form.mid_scale if self.iq else None
            raw = RawFile(self.given, form, (), suffix in COMPLEX_SUFFIXES or None, zero)
            if is_open:
                self.given.check_binary()
            if is_open or is_pipe(self.given):
                return raw
        with spooled(self.given) as source:
            if raw and (self.raw or source.kind == "other"):
                return self._in_file(raw, source)
            names = ("info", "bits") if self.binary else ("llr", "llrs")
            if source.kind == "wav" or (source.kind == "other" and suffix == ".wav"):
                return wav.open_wav(source, self.name, bool(self.iq))
            if source.kind == "other":
                return self._text(source, names)
            return read_array(source, names, self._check_size)[0]

    def _in_file(self, raw: RawFile, source: Source) -> RawFile:
        self._check_no_header(source.kind)
        return raw._replace(file=KeptFile(source.path), spans=[Span(0, source.size)])

    def _check_no_header(self, kind: str) -> None:
        if self.raw and kind != "other":
            raise SograndError(
                f"{self.name} is a .{kind} file, not raw {self.raw}: leave out --raw"
            )

    def count(self, size: int) -> int:
        """The values in this many bytes of the raw file."""
        symbols, spare_bits = divmod(8 * size, self._symbol_bits)
        self.spare_bytes = spare_bits // 8
        return symbols * self.per_symbol

    @property
    def _symbol_bits(self) -> int:
        assert self.raw_file
        return self.raw_file.form.bits * (2 if self.iq else 1)

    def pieces(self, count: int) -> Iterator[NDArray[Any]]:
        """The values of a raw file, about `count` at a time. A live pipe gives what has come."""
        assert self.raw_file
        width = -(-self._symbol_bits // 8)
        spare = np.empty(0, np.uint8)
        unchecked = self.raw_file.is_packed
        size = max(count // self.per_symbol * self._symbol_bits // 8, width)
        for number, piece in enumerate(self.raw_file.pieces(size)):
            if number == 0 and self.raw_file.size is None:
                self._check_no_header(kind_of(piece[:20].tobytes()))
            if unchecked:
                unchecked = not check_packed(self.name, piece, not self.binary)
            data = np.concatenate([spare, piece]) if len(spare) else piece
            data, spare = np.split(data, [len(data) - len(data) % width])
            self.spare_bytes = len(spare)
            yield self._from_bytes(data)

    def _from_bytes(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        assert self.raw_file
        values = self.raw_file.form.values(data)
        if self.iq:
            values = iq.from_pairs(values, self.iq)
        if self.centre and self.raw_file.zero is not None and values.dtype.kind == "u":
            return values - self.raw_file.zero
        return values

    def array(self, frames_last: bool) -> NDArray[Any]:
        """All the values, in the shape that they came in."""
        array = self._contents
        if isinstance(array, RawFile):
            return self._mapped(array)
        if self.iq:
            return iq.from_array(array, self.iq, self.name, frames_last)
        if array.dtype.kind == "c":
            fault = f"{self.name} holds complex numbers, not bits"
            raise SograndError(fault if self.binary else iq.needs_iq(self.name))
        return array

    def _mapped(self, file: RawFile) -> NDArray[Any]:
        if file.size is None:
            with spooled(self.given) as source:
                return self._mapped(self._in_file(file, source))
        self._check_size((self.count(file.size),))
        data = file.mapped()
        if file.is_packed:
            check_packed(self.name, data, not self.binary)
        return self._from_bytes(data[: len(data) - self.spare_bytes])

    def _text(self, source: Source, names: tuple[str, ...]) -> NDArray[Any]:
        """The numbers go by way of a file, so that memory does not grow with them."""
        bits = self.binary or self.hard
        try:
            rows, _, notes = text.read_rows(source, 2**24, names, reals=not (bits or self.iq))
        except text.NotTextError as error:
            raise SograndError(
                f"{error}: if it is raw, say --raw float32, or another of {', '.join(RAW)}"
            ) from None
        source.check_size(MAX_TEXT_BYTES, "text")
        if octave.is_listed(notes):
            return octave.read_listed(source, notes, rows, self._check_size)
        columns = iq.COLUMNS if self.iq else [(*names, "bits", "bit") if bits else names]
        rows = tables.named_columns(source, rows, columns)
        # Any row may be the first that has a complex number.
        dtype = np.complex128 if self.iq else np.float64
        with tempfile.TemporaryFile() as file:
            count, is_complex = 0, False
            for count, row in enumerate(tables.table_rows(source, rows, bits), 1):
                self._check_size((count, len(row)))
                is_complex |= row.dtype.kind == "c"
                if is_complex and not self.iq:
                    raise SograndError(iq.needs_iq(self.name))
                file.write(row.astype(dtype, copy=False).data)
            file.flush()
            table = np.memmap(file, dtype, "r").reshape(count, -1)
        return table if is_complex else table.real

    def _check_size(self, found: tuple[int, ...]) -> None:
        if math.prod(found) > MAX_VALUES:
            raise SograndError(
                f"{self.name}: shape {found} is past the limit of {MAX_VALUES:,} {self.what}: "
                "split it"
            )
