"""The curves of a code without an end: the BER after decoding, against the channel's."""

from ..runs.counts import UNSEEN_BURST
from ..runs.curves import Curve

AXIS = "the channel's BER"
UNSEEN = f"where no error was seen, the bound takes a burst to be {UNSEEN_BURST} bits"


def columns(curve: Curve) -> dict[str, list[float]]:
    """Return the fields that only such a curve's records have."""
    low, high = zip(*(x.ber_interval(curve.series.k) for x in curve.points.values()), strict=True)
    return {"input_ber": input_bers(curve), "ber_low": list(low), "ber_high": list(high)}


def input_bers(curve: Curve) -> list[float]:
    """As counted, on the same frames."""
    return [x.channel_errors / x.frames / curve.series.n for x in curve.points.values()]


def cells(curve: Curve, ebn0_db: float) -> dict[str, str]:
    """Return a row of the table."""
    point, series = curve.points[ebn0_db], curve.series
    bits = point.frames * series.k
    low, high = point.ber_interval(series.k)
    return {
        "decoder": series.decoder,
        "Eb/N0": f"{ebn0_db:.4g}",
        "BER in": f"{point.channel_errors / point.frames / series.n:.3e}",
        "bits": f"{bits:.3g}",
        "bit errors": f"{point.bit_errors:,}",
        "BER out": f"{point.bit_errors / bits:.2e}" if point.bit_errors else f"< {high:.1e}",
        "95% interval": f"{low:.1e} to {high:.1e}" if point.bit_errors else "",
        "frames": f"{point.frames:,}",
        "wrong frames": f"{point.block_errors:,}",
        "undetected": f"{point.undetected_errors:,}",
    }
