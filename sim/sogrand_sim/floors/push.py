"""The noise on a grid's bits is pushed toward the grid here, and the push is priced.

Noise is in standard deviations, and positive toward the grid. It has one part *along* the line to
the grid, and the rest is *across* that line. At the grid's `distance` along it, the two codewords
are equally likely. A maximum-likelihood decoder errs only beyond that point. An iterative one also
errs before it, mostly where the noise is uneven, so a push also widens the part across.
"""

from typing import NamedTuple

import numpy as np

from sogrand_model.types import Floats, Ints

# Each frame takes one of these pushes. The first leaves the channel's noise as it is.
SHARES = np.array([1, 1, 2, 5, 7]) / 16
SHIFTS = np.array([0, 0.5, 0.65, 0.8, 0.92])  # the mean along the line, over the distance
WIDTHS = np.array([1, 1, 1, 0.6, 0.6])  # the standard deviation along the line
PLAIN = 0
LEAST_WIDTH = 0.08  # over the distance, so that no gap opens between two shifts
UNEVENNESS = 1.25  # between what suits `float`, 1 or less, and `fixed`, up to 1.5


class Pushes(NamedTuple):
    """These are the pushes toward grids of one weight, with an entry for each."""

    means: Floats
    widths: Floats
    spreads: Floats  # the standard deviation across the line

    @classmethod
    def toward(cls, distance: float, weight: int) -> "Pushes":
        widths = np.where(SHIFTS > 0, np.maximum(WIDTHS, LEAST_WIDTH * distance), 1)
        # If a shift fell on some bits in full and spared the rest, this energy would lie across.
        uneven = SHIFTS * (1 - SHIFTS) * distance**2
        return cls(SHIFTS * distance, widths, np.sqrt(1 + UNEVENNESS * uneven / max(weight - 1, 1)))

    def apply(self, noise: Floats, chosen: Ints) -> Floats:
        """Give each row of the channel's [frames, weight] noise its chosen push."""
        along, across = _split(noise)
        along = self.means[chosen] + self.widths[chosen] * along
        return along[:, None] / np.sqrt(noise.shape[1]) + self.spreads[chosen, None] * across

    def log_ratio(self, noise: Floats) -> Floats:
        """Return the log of the channel's density over ours, for each row of pushed noise.

        Ours is that of the whole mixture, whichever push was chosen: the balance heuristic of Veach
        and Guibas. So the ratio is at most 1 / SHARES[PLAIN].
        """
        along, across = _split(noise)
        energy = (across**2).sum(axis=1)
        densities = (
            -(((along[:, None] - self.means) / self.widths) ** 2) / 2
            - energy[:, None] / self.spreads**2 / 2
            - np.log(self.widths)
            - np.log(self.spreads) * (noise.shape[1] - 1)
        )
        return densities[:, PLAIN] - np.logaddexp.reduce(densities + np.log(SHARES), axis=1)


def _split(noise: Floats) -> tuple[Floats, Floats]:
    mean = noise.mean(axis=1)
    return mean * np.sqrt(noise.shape[1]), noise - mean[:, None]
