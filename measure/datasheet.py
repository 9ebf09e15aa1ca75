"""All that the datasheet rests on: `make datasheet`. It redoes only what is stale."""

from . import encoders, hardware, link
from .provenance import Measurement, refresh_all


def measurements() -> list[Measurement]:
    return [*hardware.measurements(), encoders.MEASUREMENT, link.MEASUREMENT]


if __name__ == "__main__":
    refresh_all(measurements())
