"""The real values of an array, a file or a pipe, before they are cut into frames."""

import math
import os
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, SograndWarning, check_choice

from . import iq, sigmf, tables, text, wav
from .arrays import numbers, read_array
from .packing import check_packed
from .raw import COMPLEX_SUFFIXES, RAW, SUFFIXES, RawFile
from .source import Source, is_pipe, kind_of, spooled

MAX_VALUES = 2**28  # at once. A stream of raw numbers has no limit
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

    @property
    def is_file(self) -> bool:
        return isinstance(self.given, str | os.PathLike)

    @property
    def what(self) -> str:
        return "bits" if self.binary else "LLRs"

    @property
    def name(self) -> str:
        if not self.is_file:
            return f"the array of {self.what}"
        return "the standard input" if self.given == "-" else os.fspath(self.given)

    @property
    def per_symbol(self) -> int:
        """The values that one of the input's real or complex numbers gives."""
        return iq.BITS_PER_SYMBOL.get(self.iq or "", 1)

    @property
    def padding(self) -> int:
        """The values that may follow the last frame, to fill its last byte or symbol."""
        return 7 if self.raw_file and self.raw_file.form.bit_order else self.per_symbol - 1

    @cached_property
    def raw_file(self) -> RawFile | None:
        """Where the numbers are, if they have no header and so can be read in pieces."""
        if not self.is_file:
            return None
        recorded = sigmf.files_of(self.given)
        # With --raw, the samples can be read without their metadata.
        if recorded and not (self.raw and Path(self.given).suffix == sigmf.DATA):
            if self.raw:
                raise SograndError(f"{self.name} says what its samples are: leave out --raw")
            found = sigmf.open_recording(self.given)
        elif (plain := self._plain_raw_file()) is None:
            return None
        else:
            found = plain
        if found.is_complex is False and self.iq:
            raise SograndError(f"{self.name} holds real samples: leave out --iq")
        if found.is_complex and not self.iq:
            if not self.raw:
                raise SograndError(iq.needs_iq(self.name))
            warnings.warn(iq.needs_iq(self.name), SograndWarning, stacklevel=2)
        return found

    def _plain_raw_file(self) -> RawFile | None:
        source = None if is_pipe(self.given) else Source.open(self.given)
        if source and source.kind != "other":
            self._check_no_header(source.kind)
            return None
        suffix = Path(self.given).suffix.lower()
        if not (raw := self.raw or SUFFIXES.get(suffix) or COMPLEX_SUFFIXES.get(suffix)):
            return None
        return RawFile(
            source.path if source else self.given,
            RAW[raw],
            source.size if source else None,
            is_complex=suffix in COMPLEX_SUFFIXES or None,
            has_offset=bool(self.iq),
        )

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
        unchecked = bool(self.raw_file.form.bit_order)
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
        if self.centre and self.raw_file.has_offset and values.dtype.kind == "u":
            return values - np.float32(np.iinfo(values.dtype).max / 2)
        return values

    def array(self, frames_last: bool) -> NDArray[Any]:
        """All the values, in the shape that they came in."""
        if self.raw_file:
            return self._mapped(self.raw_file)
        if self.is_file:
            with spooled(self.given) as source:
                array = self._read(source)
        else:
            array = numbers(self.given, self.name)
        if self.iq:
            return iq.from_array(array, self.iq, self.name, frames_last)
        if array.dtype.kind == "c":
            fault = f"{self.name} holds complex numbers, not bits"
            raise SograndError(fault if self.binary else iq.needs_iq(self.name))
        return array

    def _mapped(self, file: RawFile) -> NDArray[Any]:
        if file.size is None:
            with spooled(file.path) as source:
                self._check_no_header(source.kind)
                return self._mapped(file._replace(path=source.path, size=source.size))
        self._check_size((self.count(file.size),))
        data = np.memmap(file.path, np.uint8, "r", file.offset, file.size)
        if file.form.bit_order:
            check_packed(self.name, data, not self.binary)
        return self._from_bytes(data[: file.size - self.spare_bytes])

    def _read(self, source: Source) -> NDArray[Any]:
        names = ("info", "bits") if self.binary else ("llr", "llrs")
        if source.kind not in ("wav", "other"):
            return read_array(source, names, self._check_size)[0]
        if source.kind == "other" and source.path.suffix.lower() != ".wav":
            return self._text(source, names)
        samples = wav.read_wav(source, bool(self.iq))
        self._check_size(samples.shape)
        if self.centre and samples.dtype == np.uint8:
            return samples - np.int16(wav.ZERO_OF_8_BITS)
        return samples

    def _text(self, source: Source, names: tuple[str, ...]) -> NDArray[Any]:
        """The numbers go by way of a file, so that memory does not grow with them."""
        bits = self.binary or self.hard
        try:
            rows, _ = text.read_rows(source, 2**24, names, reals=not (bits or self.iq))
        except text.NotTextError as error:
            raise SograndError(
                f"{error}: if it is raw, say --raw float32, or another of {', '.join(RAW)}"
            ) from None
        source.check_size(MAX_TEXT_BYTES, "text")
        columns = iq.COLUMNS if self.iq else [(*names, "bits", "bit") if bits else names]
        rows = tables.named_columns(source, rows, columns)
        with tempfile.TemporaryFile() as file:
            count = 0
            for count, row in enumerate(tables.table_rows(source, rows, bits), 1):
                self._check_size((count, len(row)))
                file.write(row)
            file.flush()
            return np.memmap(file, np.float64, "r").reshape(count, -1)

    def _check_size(self, found: tuple[int, ...]) -> None:
        if math.prod(found) > MAX_VALUES:
            raise SograndError(
                f"{self.name}: shape {found} is past the limit of {MAX_VALUES:,} {self.what}: "
                "split it"
            )
