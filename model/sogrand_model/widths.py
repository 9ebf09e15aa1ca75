"""The hardware's number formats."""

from dataclasses import dataclass

from .errors import SograndError
from .settings import Settings, given_or

USUAL_LLR_BITS = 6


@dataclass(frozen=True)
class Widths:
    """These are the hardware's word widths, in bits. docs/formats.md has the rule for each."""

    llr_bits: int
    fraction_bits: int
    extrinsic_bits: int
    cost_bits: int
    app_bits: int

    def __post_init__(self) -> None:
        if self.cost_bits < self.magnitude_bits:
            raise SograndError(
                f"cost bits ({self.cost_bits}) must be at least the LLR and extrinsic bits "
                f"({self.magnitude_bits})"
            )

    @classmethod
    def of(cls, settings: Settings) -> "Widths":
        """Derive those that were not given from the width of the channel's LLRs."""
        llr = given_or(settings.llr_bits, USUAL_LLR_BITS)
        extrinsic = given_or(settings.extrinsic_bits, llr)
        cost = given_or(settings.cost_bits, max(llr, extrinsic) + 1)
        # The range is ±8, and ±16 once there are bits to spare.
        fraction = given_or(settings.fraction_bits, llr - 4 if llr <= 6 else llr - 5)
        return cls(llr, fraction, extrinsic, cost, given_or(settings.app_bits, llr + 1))

    @property
    def step(self) -> float:
        return 2.0**-self.fraction_bits

    @property
    def magnitude_bits(self) -> int:
        """Enough for |channel + extrinsic|, which therefore never saturates."""
        return max(self.llr_bits, self.extrinsic_bits)

    @property
    def max_cost(self) -> int:
        """The cost of a codeword that was not found."""
        return (1 << self.cost_bits) - 1

    @property
    def max_extrinsic(self) -> int:
        return (1 << self.extrinsic_bits - 1) - 1
