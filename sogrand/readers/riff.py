"""Where the samples of a WAV file are, whatever its header says of their length.

A recorder that dies leaves too short a length, or none. libsndfile then drops the rest without a
word, and it refuses files that were joined. So the chunks are walked here.
"""

import re
import struct
from typing import IO, NamedTuple

from sogrand_model.errors import SograndError

from .source import MAGIC, Span

WAV = re.compile(MAGIC["wav"], re.S)
CHUNK_NAME = re.compile(rb"(?!data)\w[\w ]{3}")
TAG = re.compile(rb"ID3[\2-\4]\0|TAG.{125}\Z", re.S)  # that a music player adds to a file's end
SEARCH_BYTES = 2**20


class Format(NamedTuple):
    """A `fmt ` chunk, which says what the samples are."""

    order: str  # of the bytes in a number: < or >
    chunk: bytes

    def wrap(self, data: bytes) -> bytes:
        """A whole WAV file of these samples."""

        def chunk(name: bytes, body: bytes) -> bytes:
            return name + struct.pack(f"{self.order}I", len(body)) + body + bytes(len(body) % 2)

        body = b"WAVE" + chunk(b"fmt ", self.chunk) + chunk(b"data", data)
        return chunk(b"RIFF" if self.order == "<" else b"RIFX", body)

    def matches(self, other: "Format") -> bool:
        """Whether they differ in nothing but their rates, which no decoder uses."""
        return (self.chunk[:4], self.chunk[12:16]) == (other.chunk[:4], other.chunk[12:16])


class Header(NamedTuple):
    format: Format
    data: Span  # as the header gives it
    end: int  # of the whole WAV, as the header gives it


def find_samples(name: str, file: IO[bytes], size: int) -> tuple[Format, list[Span], list[str]]:
    """Return the samples' format, their places, and whatever is amiss with the file's length."""
    if (first := _header(file, 0)) is None:
        cause = "its header is cut short, or lacks a fmt or data chunk"
        if not WAV.match(_read(file, 0, 12)):
            cause = "it does not begin with RIFF and WAVE"
        raise SograndError(f"{name} is a damaged .wav file: {cause}")
    spans: list[Span] = []
    faults: list[str] = []
    at = 0
    while at < size:
        header = _header(file, at)
        if header is None or not header.format.matches(first.format):
            faults.append(
                f"ends in {size - at:,} bytes that are not samples of the same format: they were "
                "left out"
            )
            break
        start, stated = header.data
        length, at = _extent(file, header, size)
        spans.append(Span(start, length))
        if length != stated:
            how = (
                "shorter than its header says, as if cut short or written to a pipe"
                if length < stated
                else "longer than its header says, as if it was never closed"
            )
            faults.append(f"is {how}: {length:,} bytes of samples were read, not {stated:,}")
    if len(spans) > 1:
        faults = [f"holds {len(spans):,} WAV files, which were read as one", *faults[-1:]]
    return first.format, spans, faults


def _header(file: IO[bytes], start: int) -> Header | None:
    """The header of the WAV that begins here, if a whole one does."""
    mark = _read(file, start, 12)
    if not WAV.match(mark):
        return None
    order = ">" if mark.startswith(b"RIFX") else "<"
    (whole,) = struct.unpack(f"{order}I", mark[4:8])
    at, fmt, long_length = start + 12, b"", None
    while len(chunk := _read(file, at, 8)) == 8 and any(chunk):
        kind, length = struct.unpack(f"{order}4sI", chunk)
        body = file.read(min(length, 64))
        if kind == b"fmt ":
            fmt = body
        elif kind == b"ds64" and len(body) >= 16:  # RF64's lengths, which may pass 4 GiB
            whole, long_length = struct.unpack("<QQ", body[:16])
        elif kind == b"data" and len(fmt) >= 16:
            data = Span(at + 8, length if long_length is None else long_length)
            return Header(Format(order, fmt), data, start + 8 + whole)
        at += 8 + length + length % 2
    return None


def _extent(file: IO[bytes], header: Header, size: int) -> tuple[int, int]:
    """Return the true length of a WAV's samples, and the end of all that belongs to that WAV."""
    start, stated = header.data
    end = start + stated
    # A byte should follow an odd length, but some writers leave it out.
    for at in (end + stated % 2, end) if end <= size else ():
        past = _past_chunks(file, header.format.order, at, size)
        was_closed = at < past >= header.end  # chunks after the samples are written last
        if past == size or was_closed or WAV.match(_read(file, past, 12)):
            return stated, past
    end = _next_wav(file, start, size)
    return end - start, end


def _past_chunks(file: IO[bytes], order: str, at: int, size: int) -> int:
    """Pass over the chunks and tags that begin here, which are notes about the samples."""
    while len(chunk := _read(file, at, 129)) >= 8 and not WAV.match(chunk):
        if TAG.match(chunk):
            return _next_wav(file, at, size)
        (length,) = struct.unpack(f"{order}I", chunk[4:8])
        if not CHUNK_NAME.match(chunk) or at + 8 + length > size:
            break
        at = min(at + 8 + length + length % 2, size)
    return at


def _next_wav(file: IO[bytes], start: int, size: int) -> int:
    """Where the next WAV's header is, or else the file's end."""
    for at in range(start, size, SEARCH_BYTES):
        data = _read(file, at, SEARCH_BYTES + 11)
        if b"WAVE" in data and (found := WAV.search(data)):  # the first test is the faster by far
            return at + found.start()
    return size


def _read(file: IO[bytes], at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)
