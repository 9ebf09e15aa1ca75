"""WAV files, which `soundfile` decodes a piece at a time. One channel is real, two are I and Q."""

import io
import struct
import tempfile
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, warn

from .iq import needs_iq
from .raw import Form, RawFile
from .riff import Format, find_samples
from .source import KeptFile, Source, Span

ZERO_OF_8_BITS = np.int16(128)
# For each of libsndfile's names: the bits in a stored number, and the type that it is read as.
SUBTYPES = {
    "PCM_U8": (8, "int16"),
    "PCM_16": (16, "int16"),
    "PCM_24": (24, "int32"),
    "PCM_32": (32, "int32"),
    "FLOAT": (32, "float32"),
    "DOUBLE": (64, "float64"),
    "ULAW": (8, "int16"),
    "ALAW": (8, "int16"),
}


class Encoding(NamedTuple):
    """Numbers that libsndfile decodes. They keep the size that they are stored with."""

    subtype: str
    endian: str
    bits: int

    def values(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        import soundfile

        # From memory, libsndfile would read through callbacks, and those swallow a Ctrl-C.
        with tempfile.TemporaryFile() as file:
            file.write(data.data)
            file.seek(0)
            values, _ = soundfile.read(
                file.fileno(), dtype=SUBTYPES[self.subtype][1], closefd=False,
                format="RAW", subtype=self.subtype, endian=self.endian, channels=1, samplerate=1,
            )  # fmt: skip
        # libsndfile widens these two to fill their type.
        if self.subtype == "PCM_U8":
            return ((values >> 8) + ZERO_OF_8_BITS).astype(np.uint8)
        return values >> 8 if self.subtype == "PCM_24" else values


class ScipyEncoding(NamedTuple):
    """Numbers that libsndfile cannot read, such as the 64-bit integers that SciPy saves."""

    format: Format
    bits: int

    def values(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        from scipy.io import wavfile

        values = wavfile.read(io.BytesIO(self.format.wrap(data.tobytes())))[1].reshape(-1)
        widened = 8 * values.itemsize - self.bits
        return values >> widened if widened else values


def open_wav(source: Source, name: str, iq: bool) -> RawFile:
    file = KeptFile(source.path)
    fmt, spans, faults = find_samples(name, file, source.size)
    channels, form = _form(name, fmt)
    if channels > 2:
        raise SograndError(f"{name} has {channels} channels: keep one, or two for I and Q")
    if channels == 2 and not iq:
        raise SograndError(needs_iq(name, "two channels, as I and Q are saved"))
    if channels == 1 and iq:
        raise SograndError(f"{name} has one channel, so no Q: leave out --iq")
    width = channels * form.bits // 8
    if any(length % width for _, length in spans):
        faults.append("ends inside a sample, which was left out")
        spans = [Span(start, length - length % width) for start, length in spans]
    if not any(length for _, length in spans):
        raise SograndError(f"{name} is a WAV file with no samples")
    if faults:
        warn(f"{name} {'. It '.join(faults)}")
    return RawFile(file, form, spans, channels == 2, ZERO_OF_8_BITS, ends_anywhere=bool(faults))


def _form(name: str, fmt: Format) -> tuple[int, Form]:
    """The number of channels, and the form of each number."""
    import soundfile

    channels, block_bytes = struct.unpack(f"{fmt.order}2xH8xH", fmt.chunk[:14])
    if not channels:
        raise SograndError(f"{name} is a damaged .wav file: its header gives no channels")
    bits = 8 * (block_bytes // channels)
    form: Form | None = None
    try:
        info = soundfile.info(io.BytesIO(fmt.wrap(bytes(block_bytes))))
    except soundfile.LibsndfileError as error:
        cause = f"is a damaged .wav file, or of a kind that cannot be read: {error.error_string}"
    else:
        cause = f"is compressed, as {info.subtype_info}: save it as PCM"
        if info.subtype in SUBTYPES:
            endian = "LITTLE" if fmt.order == "<" else "BIG"
            form = Encoding(info.subtype, endian, SUBTYPES[info.subtype][0])
    # libsndfile also misreads numbers that are padded, as 20 bits in four bytes are.
    if form is None or form.bits < bits:
        with suppress(Exception):  # SciPy raises nearly anything on a damaged header
            other = ScipyEncoding(fmt, bits)
            if len(other.values(np.zeros(block_bytes, np.uint8))) == channels:
                form = other
    if form is None:
        raise SograndError(f"{name} {cause}")
    return channels, form
