"""The second look, which is ours and not the paper's.

At a low error rate, most wrong frames pass every check. They are a light codeword away from the one
sent, though that one is likelier. The wrong bits took their bias while the rest of the frame was
still dirty, and rows and columns then confirmed each other. Such a frame ends late, and in doubt.

So a frame that does is not yet done. Its doubtful bits lose their a priori terms, and it is decoded
on. The rest of the frame is now clean, so those bits are judged afresh. This happens once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .types import Bits, Flags


class SecondLook(NamedTuple):
    """These two numbers say which frames get a second look, and at which bits."""

    first: int = 0  # H: the first half-iteration, counted from 1, that a look may follow; or never
    doubt: float = 0  # θ: a bit is doubtful if its |APP| is under this, in the decoder's own unit

    def may_follow(self, half_iterations: int) -> bool:
        return 0 < self.first <= half_iterations

    def is_due(self, half_iterations: int, app: NDArray[Any]) -> bool:
        """Say so of a frame that first passes every check now. One bit must be well under θ."""
        return self.may_follow(half_iterations) and bool(self.very_doubtful(app).any())

    def doubtful(self, app: NDArray[Any]) -> Flags:
        return _sizes(app) < self.doubt

    def very_doubtful(self, app: NDArray[Any]) -> Flags:
        return _sizes(app) < self.doubt / 2

    def settings(self, unit: float = 1.0) -> dict[str, Any]:
        """Return them as a user would give them. `unit` is the decoder's, as an LLR."""
        return {"second_look": self.first, "doubt": self.doubt * unit}


def agreeing_with(bits: Bits, app: NDArray[Any]) -> NDArray[Any]:
    """Give each APP LLR the sign of its bit. One that had the other sign becomes the weakest."""
    signs = 1 - 2 * bits.astype(app.dtype)
    weakest = signs >> 1 if app.dtype.kind == "i" else signs * np.finfo(app.dtype).tiny
    return np.where((app < 0) == bits, app, weakest)


def _sizes(app: NDArray[Any]) -> NDArray[Any]:
    """An integer q stands for q + ½ steps."""
    return np.abs(app + 0.5 if app.dtype.kind == "i" else app)
