"""WAV files, which SciPy reads. One channel is real, and two are I and Q."""

import struct
import warnings
from typing import Any

from numpy.typing import NDArray

from sogrand_model.errors import SograndError, SograndWarning

from .iq import needs_iq
from .source import Source

ZERO_OF_8_BITS = 128


def read_wav(source: Source, iq: bool) -> NDArray[Any]:
    """The samples as they are stored: [samples], or [samples, 2]."""
    samples = _samples(source)
    channels = samples.shape[1] if samples.ndim > 1 else 1
    if channels > 2:
        raise SograndError(f"{source.path} has {channels} channels: keep one, or two for I and Q")
    if channels == 2 and not iq:
        raise SograndError(needs_iq(str(source.path), "two channels, as I and Q are saved"))
    if channels == 1 and iq:
        raise SograndError(f"{source.path} has one channel, so no Q: leave out --iq")
    if not len(samples):
        raise SograndError(f"{source.path} is a WAV file whose header gives it no samples")
    return samples


def _samples(source: Source) -> NDArray[Any]:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                samples = wavfile.read(source.path, mmap=True)[1]
            except ValueError:  # 24 bits cannot be mapped, nor can a file that ends early
                samples = wavfile.read(source.path)[1]
    except MemoryError:
        raise SograndError(
            f"the header of {source.path} gives more samples than fit in memory: save it again, "
            "or as raw numbers"
        ) from None
    except Exception as error:  # SciPy raises nearly anything on a damaged header
        raise SograndError(f"{source.path} is a damaged .wav file: {_cause(error)}") from None
    if any("EOF" in str(warning.message) for warning in caught):
        warnings.warn(
            f"{source.path} is shorter than its header says, as if cut short or written to a pipe: "
            f"its {len(samples):,} samples were read",
            SograndWarning,
            stacklevel=2,
        )
    return samples


def _cause(error: Exception) -> str:
    causes: dict[type, str] = {
        struct.error: "its header is cut short",
        ZeroDivisionError: "its header gives no channels, or samples of no size",
        UnboundLocalError: "it has no samples within the length that its header gives",
    }
    if "reshape" in str(error):
        return "it ends inside a sample"
    return causes.get(type(error)) or " ".join(str(error).split())[:140]
