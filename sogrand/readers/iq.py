"""Complex symbols become one real value for each bit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}
COLUMNS = [("i", "re", "real"), ("q", "im", "imag")]  # their headings in a table


def needs_iq(name: str, what: str = "complex samples") -> str:
    return f"{name} holds {what}: say --iq bpsk or --iq qpsk"


def from_pairs(numbers: NDArray[Any], iq: str) -> NDArray[Any]:
    """I and Q take turns along the last axis. BPSK keeps I alone."""
    return numbers[..., ::2] if iq == "bpsk" else numbers


def from_array(array: NDArray[Any], iq: str, name: str, frames_last: bool) -> NDArray[Any]:
    """The array is complex, or has a last axis for I and Q, or has them in turn."""
    if array.dtype.kind == "c":
        parts = [array.real, array.imag]
    elif array.ndim > 1 and array.shape[-1] == 2 and not frames_last:
        parts = [array[..., 0], array[..., 1]]
    else:
        turns = _along_last_axis(array, frames_last)
        if turns.shape[-1] % 2:
            raise SograndError(
                f"{name} has shape {array.shape}, which is not pairs of I and Q: leave out --iq"
            )
        return _restored(from_pairs(turns, iq), frames_last)
    if iq == "bpsk":
        return parts[0]
    pairs = np.stack([_along_last_axis(part, frames_last) for part in parts], axis=-1)
    return _restored(pairs.reshape(*pairs.shape[:-2], 2 * pairs.shape[-2]), frames_last)


def _along_last_axis(array: NDArray[Any], frames_last: bool) -> NDArray[Any]:
    """The same array, with the order in which its values were sent along its last axis."""
    if sum(side > 1 for side in array.shape) <= 1:
        return array.reshape(-1)
    return np.moveaxis(array, -1, 0) if frames_last else array


def _restored(array: NDArray[Any], frames_last: bool) -> NDArray[Any]:
    return np.moveaxis(array, 0, -1) if frames_last else array
