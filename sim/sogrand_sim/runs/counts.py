"""What a Monte Carlo run counts. Counts add, so runs can be split, resumed and merged."""

import math
from dataclasses import astuple, dataclass, fields, replace
from statistics import NormalDist

from scipy.special import betaincinv, stdtrit

CONFIDENCE = 0.95
SIGMAS = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
UNSEEN_BURST = 32  # wrong bits, for a bound on the BER where there were none


@dataclass(frozen=True)
class Counts:
    frames: int = 0
    block_errors: int = 0  # frames with a wrong information bit
    bit_errors: int = 0  # information bits
    undetected_errors: int = 0  # block errors that passed every check
    half_iterations: int = 0
    queries: int = 0
    parallel_queries: int = 0
    cut_short: int = 0  # searches that stopped at the query limit
    mismatches: int = 0  # frames where `rtl` differed from `fixed` in any way
    seconds: float = 0.0  # summed over the workers
    ml_errors: int = 0  # block errors to a codeword that is likelier than the one sent
    ml_frames: int = 0  # the frames for which that count is known
    # Of `rtl` on a link:
    cut_frames: int = 0  # that the core ended early, to keep up
    stalls: int = 0  # frames that could not start at their time
    link_latency_cycles: int = 0  # summed over the frames
    worst_link_latency_cycles: int = 0
    # Of a code without an end:
    channel_errors: int = 0  # bits sent whose LLR has the wrong sign
    groups: int = 0  # of frames, that are whole
    group_errors: int = 0  # the bit errors in those groups
    group_squares: int = 0  # the sum of the squares of each group's bit errors

    def __add__(self, other: "Counts") -> "Counts":
        sums = Counts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))
        worst = max(self.worst_link_latency_cycles, other.worst_link_latency_cycles)
        return replace(sums, worst_link_latency_cycles=worst)

    @property
    def bler(self) -> float:
        return self.block_errors / self.frames

    @property
    def ml_bound(self) -> float:
        """The rate of ML errors, or NaN if it is not known."""
        return self.ml_errors / self.ml_frames if self.ml_frames else math.nan

    @property
    def log_spread(self) -> float:
        """The standard deviation of the BLER's logarithm, where there are errors."""
        return math.sqrt((1 - self.bler) / self.block_errors)

    @property
    def interval(self) -> tuple[float, float]:
        return binomial_interval(self.block_errors, self.frames)

    @property
    def burst(self) -> float:
        """The bit errors that are worth one independent error: their variance over their mean.

        Few groups tell the variance poorly, so it is raised as Student's t is above the normal.
        With no spread to go by, all the errors are taken for one burst.
        """
        if not self.bit_errors:
            return UNSEEN_BURST
        if self.groups < 2 or not self.group_errors:
            return self.bit_errors
        mean = self.group_errors / self.groups
        variance = (self.group_squares - self.group_errors * mean) / (self.groups - 1)
        doubt = (stdtrit(self.groups - 1, (1 + CONFIDENCE) / 2) / SIGMAS) ** 2
        return float(min(max(variance / mean, 1) * doubt, self.bit_errors))

    def ber_interval(self, k: int) -> tuple[float, float]:
        """Korn and Graubard's interval for clustered samples, where a frame has k bits."""
        return binomial_interval(self.bit_errors / self.burst, self.frames * k / self.burst)


COUNT_NAMES = tuple(field.name for field in fields(Counts))
LINK_COUNTS = ("cut_frames", "stalls", "link_latency_cycles", "worst_link_latency_cycles")
STREAM_COUNTS = ("channel_errors", "groups", "group_errors", "group_squares")


def binomial_interval(errors: float, trials: float) -> tuple[float, float]:
    """Clopper and Pearson's exact two-sided 95% interval."""
    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(errors, trials - errors + 1, tail) if errors else 0.0
    high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1.0
    return float(low), float(high)
