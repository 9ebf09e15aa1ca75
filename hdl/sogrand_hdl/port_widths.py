"""The usual number of values in a beat. Users have wired to these widths, so they never change.

They do not follow today's lanes or estimates of area, which are free to move.
tests/release has the widths that each release gave.
"""

from sogrand_model.config import FixedConfig
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure

from .capacity import Capacity
from .hardware import PROFILES, Hardware

# A beat is made for a number of lanes. By profile: the most, and the most for each bit of a word.
PROFILE_LANES = {
    "compact": (2, 1),
    "balanced": (8, 1 / 2),
    "fast": (128, 1),
    "throughput": (16, 1 / 2),
}
# The most again, for a search up to each size.
SIZE_LANES = {468: 128, 937: 64, 1875: 32, 3750: 16, 7500: 8, 15_000: 4, 30_000: 2}
# A search's size is that of this revision's, with those of these settings that the user gave.
SIZING_REVISION = 1
SIZING_SETTINGS = ("steps", "ranks", "list_size")


def usual_beat(given: FixedConfig, capacity: Capacity | None, hardware: Hardware) -> int:
    """`capacity` is a programmable core's capacity. The memory may take a wider beat than this."""
    lanes = hardware.lanes or _lanes(given.structure, capacity or _search_of(given), hardware)
    if (
        PROFILES[hardware.profile].engines > 1
    ):  # which take the frames in rotation, so each is loaded at full speed
        return lanes
    # Half a beat a lane outruns the decoding, and two banks then share each block RAM.
    return max(lanes // 2, min(lanes, 2)) if given.structure.construction.has_grids else lanes


def _search_of(given: FixedConfig) -> Capacity:
    chosen = {name: getattr(given.given, name) for name in SIZING_SETTINGS}
    config = FixedConfig.of(given.structure, Settings(revision=SIZING_REVISION, **chosen))
    return Capacity.covering([Capacity.of(part) for part in config.components])


def _lanes(structure: Structure, capacity: Capacity, hardware: Hardware) -> int:
    if not structure.iterative:
        return 1
    limit, per_bit = PROFILE_LANES[hardware.profile]
    size = _size(capacity, hardware)
    fitting = next((lanes for largest, lanes in SIZE_LANES.items() if size <= largest), 1)
    return min(limit, int(per_bit * 2**capacity.position_bits) or 1, fitting)


def _size(capacity: Capacity, hardware: Hardware) -> int:
    prefixes = 1
    if hardware.profile == "fast" and not hardware.programmable:
        prefixes = min(
            2 if capacity.steps <= max(capacity.n, 16) else 4, 1 << capacity.steps.bit_length() - 1
        )
    prefixes = hardware.prefixes or prefixes
    s = capacity.syndrome_bits
    step = (
        capacity.ranks * (s + 11)
        + 4 * capacity.n
        + (2 * capacity.n * s // 5 if 2**s > capacity.n else 0)
    )
    words = capacity.list_size * (24 + (capacity.ranks + s + 16) * (5 * prefixes - 3)) // 2
    return (
        300 + capacity.ranks * (3 * s + 14) + (prefixes * step + words if capacity.searches else 0)
    )
