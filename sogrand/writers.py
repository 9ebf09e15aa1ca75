"""Results into a file of the kind that its name says, some frames at a time."""

import io
import itertools
import json
import shutil
import sys
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from sogrand_model.errors import SograndError

from .readers.raw import RAW, SUFFIXES

NAMED = ("npz", "mat")  # these hold every array, and the others the bits alone
DELIMITERS = {"text": b" ", "csv": b","}
LINES = "jsonl"  # a line for each frame, with its bits and what is known of them
BY_FRAME = ("ok", "position", "mode", "phase", "corrected")
FORMATS = (*NAMED, "npy", LINES, *DELIMITERS, *RAW)
BY_SUFFIX = {f".{x}": x for x in (*NAMED, "npy", "csv", LINES)} | {".txt": "text"} | SUFFIXES
Arrays = dict[str, Any]


def output_format(out: str, wanted: str | None) -> str:
    """The format that is `wanted`, or else the one that the output's name says."""
    if out == "-":
        return wanted or "text"
    if not (found := wanted or BY_SUFFIX.get(Path(out).suffix.lower())):
        raise SograndError(
            f"cannot write {out}: its name must end in {', '.join(BY_SUFFIX)}, or say --out-format"
        )
    return found


def write_arrays(
    out: str, form: str, parts: Iterable[Arrays], bits: str, lengths: Sequence[int] = ()
) -> None:
    """Each part holds the next frames of every array. `bits` names the one for a plain file.

    A MATLAB file takes a single part. Where frames have modes, `lengths` has each mode's bits.
    """
    with _opened(out) as file:
        if form == "mat":
            import scipy.io

            (arrays,), held = parts, io.BytesIO()
            scipy.io.savemat(file if file.seekable() else held, arrays)
            file.write(held.getbuffer())
        elif form == "npz":
            with _spooled(parts) as spools, zipfile.ZipFile(file, "w") as archive:
                for name, array in spools.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        array.write_npy(member)
        elif form == "npy":
            with _spooled({bits: part[bits]} for part in parts) as spools:
                spools[bits].write_npy(file)
        else:
            runs = (run for part in parts for run in _runs(part, bits, lengths))
            for data in _lines(runs, bits) if form == LINES else _encoded(runs, bits, form):
                file.write(data)
                file.flush()


@contextmanager
def _opened(out: str) -> Iterator[IO[bytes]]:
    from sogrand_support.storage import whole_file

    if out == "-":
        yield sys.stdout.buffer
    else:
        with whole_file(out) as draft, Path(draft).open("wb") as file:
            yield file


def _runs(part: Arrays, bits: str, lengths: Sequence[int]) -> Iterator[Arrays]:
    """Cut a part where the mode changes, and take the padding off its bits."""
    if not lengths:
        yield part
        return
    edges = np.flatnonzero(np.diff(part["mode"], prepend=-1, append=-1))
    for first, end in itertools.pairwise(edges):
        run = {name: part[name][first:end] for name in BY_FRAME if name in part}
        yield run | {bits: part[bits][first:end, : lengths[part["mode"][first]]]}


def _lines(parts: Iterable[Arrays], bits: str) -> Iterator[bytes]:
    for part in parts:
        known = {name: part[name].tolist() for name in BY_FRAME if name in part}
        rows = part[bits].reshape(len(part[bits]), -1) + np.uint8(ord("0"))
        known[bits] = [row.tobytes().decode() for row in rows]
        frames = (dict(zip(known, row, strict=True)) for row in zip(*known.values(), strict=True))
        yield "".join(json.dumps(frame) + "\n" for frame in frames).encode()


def _encoded(parts: Iterable[Arrays], name: str, form: str) -> Iterator[bytes]:
    """Text has a frame on each line. Packed frames follow each other with no gap."""
    rest = np.empty(0, np.uint8)
    for part in parts:
        bits = part[name].reshape(len(part[name]), -1)
        if form in DELIMITERS:
            lines = np.full((*bits.shape, 2), ord(DELIMITERS[form]), np.uint8)
            lines[..., 0], lines[:, -1, 1] = bits + ord("0"), ord("\n")
            yield lines.tobytes()
        elif RAW[form].bit_order:
            run = np.append(rest, bits)
            run, rest = np.split(run, [len(run) - len(run) % 8])
            yield np.packbits(run, bitorder=RAW[form].bit_order).tobytes()
        else:
            yield bits.astype(RAW[form].dtype).tobytes()
    if len(rest):
        yield np.packbits(rest, bitorder=RAW[form].bit_order).tobytes()


class _Spool:
    """An array that grows on disk, since its header must give its length before its data."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.frames = file, 0

    def add(self, part: Any) -> None:
        part = np.asarray(part, order="C")
        if not part.ndim:  # one number is of the whole input, and is kept once
            self.file.seek(0)
        self.file.write(part.reshape(-1).view(np.uint8))
        self.frames += len(part) if part.ndim else 0
        shape = (self.frames, *part.shape[1:]) if part.ndim else ()
        self.header = {"descr": part.dtype.str, "fortran_order": False, "shape": shape}

    def write_npy(self, out: IO[bytes]) -> None:
        np.lib.format.write_array_header_1_0(out, self.header)
        self.file.seek(0)
        shutil.copyfileobj(self.file, out, 2**22)
        self.file.truncate(0)


@contextmanager
def _spooled(parts: Iterable[Arrays]) -> Iterator[dict[str, _Spool]]:
    with ExitStack() as files:
        spools = defaultdict[str, _Spool](
            lambda: _Spool(files.enter_context(tempfile.TemporaryFile()))
        )
        for part in parts:
            for name, array in part.items():
                spools[name].add(array)
        yield spools
