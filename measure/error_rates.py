"""The fixed-point loss and the error floors: `make results`. A second run carries on."""

import sys
from typing import Any

import sogrand

from . import DATA

TARGET = 1e-2
LOSS_FRAMES = 40_000
FLOOR_ERRORS = 100


def _rician(code: str, k_factor: int, blocks: int) -> dict[str, Any]:
    return {"code": code, "channel": "rician", "k_factor": k_factor, "fading_blocks": blocks}


# The paper's codes, and then other families and lengths.
CODES = (
    "ebch-16-11", "ebch-16-7", "crc-25-15-2b9", "ebch-32-21", "ebch-32-26", "ebch-64-57",
    "bch-31-21", "crc-22-16-21", "crc-40-32-97", "rlc-20-14-7", "rlc-36-27-11", "rlc-48-41-5",
)  # fmt: skip
LOSSES: dict[str, dict[str, Any]] = {code: {"code": code} for code in CODES} | {
    "gldpc": {"code": "ebch-32-26", "structure": "gldpc"},
    "rician-32-21": _rician("ebch-32-21", 5, 4),
    "rician-32-26": _rician("ebch-32-26", 8, 2),
    "rician-64-57": _rician("ebch-64-57", 6, 8),
}
# Eb/N0, and the most frames a point for `fixed` and for `float`.
FLOORS = {
    "ebch-32-26": ("2:0.5:4", 40_000_000, 1_000_000),
    "ebch-16-11": ("2:0.5:5", 100_000_000, 4_000_000),
}


def points_around_target(options: dict[str, Any]) -> list[float]:
    """Found on other frames than those that the loss is measured on."""
    step = 0.8 if "channel" in options else 0.2
    for ebn0 in (i * step for i in range(1, 50)):
        run = sogrand.bler(decoder="fixed", ebn0=ebn0, errors=100, seed=1, **options)
        if run["fixed"].bler[0] < TARGET:
            break
    return [ebn0 - step, ebn0]


def losses(workers: int | None) -> None:
    for name, options in LOSSES.items():
        sogrand.bler(
            decoder="float,unquantised,fixed", ebn0=points_around_target(options),
            frames=LOSS_FRAMES, out=DATA / f"loss-{name}.csv", workers=workers, verbose=True,
            **options,
        )  # fmt: skip


def floors(workers: int | None) -> None:
    for code, (ebn0, *limits) in FLOORS.items():
        for decoder, frames in zip(("fixed", "float"), limits, strict=True):
            sogrand.bler(
                code, decoder, ebn0, errors=FLOOR_ERRORS, frames=frames,
                out=DATA / f"floor-{code}.csv", workers=workers, verbose=True,
            )  # fmt: skip


if __name__ == "__main__":
    for part in (losses, floors):
        part(int(sys.argv[1]) if sys.argv[1:] else None)
