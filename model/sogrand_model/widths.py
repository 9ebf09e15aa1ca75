"""The hardware's number formats."""

from dataclasses import dataclass, fields, replace

from .errors import SograndError
from .settings import Settings, given_or

USUAL_LLR_BITS = 6


@dataclass(frozen=True)
class Widths:
    """Every word width of the hardware, in bits. docs/formats.md has the rule for each."""

    llr_bits: int
    fraction_bits: int
    extrinsic_bits: int
    cost_bits: int
    app_bits: int

    @classmethod
    def of(cls, settings: Settings, large_llrs: bool = False) -> "Widths":
        """With `large_llrs`, the channel's range is doubled, unless a width was chosen."""
        if large_llrs and not settings.given().keys() & {field.name for field in fields(cls)}:
            usual = cls.of(settings)
            return replace(usual, llr_bits=usual.llr_bits + 1)
        llr = given_or(settings.llr_bits, USUAL_LLR_BITS)
        extrinsic = given_or(settings.extrinsic_bits, llr)
        magnitude = max(llr, extrinsic)
        cost = given_or(settings.cost_bits, magnitude + 1)
        if cost < magnitude:
            raise SograndError(
                f"cost bits ({cost}) must be at least the LLR and extrinsic bits ({magnitude})"
            )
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
