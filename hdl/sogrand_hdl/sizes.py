"""How many lanes, prefixes and slots a core gets, and the sizes of its teams and its beat."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sogrand_model.component import Component
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError, check_int
from sogrand_model.structure import Structure

from .capacity import Capacity
from .estimate import ENGINE_LUTS, FLIP_FLOPS_A_LUT, frame_rams, picking_luts, table_rams, team_luts
from .hardware import PROFILES, Hardware
from .lane_map import LaneMap, Stagger, picks_words

MAX_LANES = 128  # and values in a beat: what their register's fields hold
MAX_PREFIXES = 4
MAX_SLOTS = 16
MAX_ENGINES = 8
MAX_LUTS = 60_000  # no profile takes more lanes than fit this, which an LFE5U-85F can route
MAX_RAMS = 190  # nor more engines than fit this
MAX_TABLE_RAMS = 100  # nor gives more block RAMs than this to tables of pairs
MAX_TABLED_BITS = 15  # of a syndrome, past which one table of pairs fills a quarter of an LFE5U-85F
FEWER_SLOTS = {128: 2, 32: 4}  # for a code that is longer than each, since its frames are large
PACED_WORD_CLOCKS = 16  # a quicker word would spend most of its time in the pipeline


class Sizes(NamedTuple):
    lanes: int
    team: int
    beat: int
    prefixes: int
    slots: int
    engines: int


def sizes_of(
    modes: Sequence[FixedConfig], capacity: Capacity, hardware: Hardware, usual_beat: int
) -> Sizes:
    """Take the user's sizes if they can be built, and else the profile's."""
    parts = [part for mode in modes for part in mode.components]
    check_table(parts, capacity)
    structure = modes[0].structure
    profile = PROFILES[hardware.profile]
    all_lanes = 1 << capacity.position_bits if structure.iterative else 1
    prefixes = _prefixes(capacity, hardware, all_lanes)

    best_team = _best_team(structure, parts, capacity, prefixes)
    # Where a second prefix lets two lanes share a search, the checkers are as many, and the rest of
    # the search is built half as often.
    may_choose = not (hardware.prefixes or hardware.team or hardware.lanes or hardware.programmable)
    if may_choose and profile.teams > best_team == 1 < _best_team(structure, parts, capacity, 2):
        prefixes = best_team = 2
    wanted = max(profile.lanes, profile.teams * min(best_team, profile.teams))
    usual = min(wanted, all_lanes // profile.groups, _fitting_lanes(capacity, prefixes))
    whose = f"n = {capacity.n}" if structure.iterative else "a block"
    lanes = chosen_size(
        f"lanes, for {whose},", hardware.lanes, max(usual, usual_beat), 1, min(all_lanes, MAX_LANES)
    )
    # With a lane for every word, passes can overlap, which saves more time than teams save area.
    usual = best_team if lanes < all_lanes else 1
    largest = _largest_team(structure, capacity, lanes)
    team = chosen_size(f"team, for {lanes} lanes of this code,", hardware.team, usual, 1, largest)
    widest = min(max(1 << capacity.position_bits, 4), MAX_LANES)
    beat = chosen_size(f"beat, for n = {capacity.n},", hardware.beat, usual_beat, 1, widest)
    usual = next((slots for n, slots in FEWER_SLOTS.items() if capacity.n > n), profile.slots)
    if len(modes) > 1:  # short frames wait behind a long one, and the decoder would run out of work
        usual = min(2 * usual, profile.slots)
    slots = chosen_size("slots", hardware.slots, usual, 2, MAX_SLOTS)
    sizes = Sizes(lanes, team, beat, prefixes, slots, engines=1)
    if hardware.engines is not None:
        check_int("engines", hardware.engines, 1, MAX_ENGINES)
        return sizes._replace(engines=int(hardware.engines))
    needs = engine_area(modes, capacity, sizes)
    fitting = min(MAX_LUTS // needs["luts"], MAX_RAMS // needs["brams"])
    # One lane decodes a block as fast as it comes in, so a second engine would stand idle.
    return sizes._replace(
        engines=max(min(profile.engines, fitting), 1) if structure.iterative else 1
    )


def check_table(parts: Sequence[Component], capacity: Capacity) -> None:
    if capacity.flips == 2 and capacity.tabled_bits > MAX_TABLED_BITS:
        code = next(x.code for x in parts if Capacity.of(x).tabled_bits > MAX_TABLED_BITS)
        raise SograndError(
            f"{code.name} needs a table of pairs with 2^{capacity.tabled_bits} entries, or "
            f"{table_rams(capacity)} block RAMs, in each checker, and the limit is "
            f"2^{MAX_TABLED_BITS}. A BCH code in its usual order needs none, and nor does --flips 1"
        )


def engine_area(modes: Sequence[FixedConfig], capacity: Capacity, sizes: Sizes) -> dict[str, int]:
    """Estimate one engine's ECP5 LUT4, flip-flops and block RAMs."""
    teams = sizes.lanes // sizes.team
    bits = sizes.slots * max(mode.structure.n for mode in modes)
    skips = any(part.settled for mode in modes for part in mode.components)
    picks = picks_words(modes[0].structure.kind, sizes.lanes, sizes.team, capacity.n, skips)
    addresses = sizes.lanes // min(sizes.team, 2) if picks else 1
    frames = frame_rams(bits, modes[0].widths, min(sizes.beat, sizes.lanes), addresses)
    frames += sizes.lanes // 2  # the component decoder's input buffers
    luts = ENGINE_LUTS + teams * team_luts(capacity, sizes.prefixes, sizes.team)
    luts += picking_luts(sizes.lanes) * picks
    return {
        "luts": luts,
        "ffs": round(luts * FLIP_FLOPS_A_LUT[picks]),
        "brams": frames + teams * sizes.prefixes * table_rams(capacity),
    }


def _best_team(
    structure: Structure, parts: Sequence[Component], capacity: Capacity, prefixes: int
) -> int:
    """This many lanes bring a word in as fast as it is searched."""
    steps = [part.search.steps for part in parts if not part.code.is_parity]
    if not steps or not structure.construction.has_grids:
        return 1
    clocks = max(math.ceil(max(steps) / prefixes), PACED_WORD_CLOCKS)
    return power_of_two_up_to((1 << capacity.position_bits) // clocks)


def _largest_team(structure: Structure, capacity: Capacity, lanes: int) -> int:
    """Teams need rows and columns, and a merge must not outlast a word."""

    def word_clocks(team: int) -> int:
        return LaneMap(lanes, team, capacity.n, Stagger.BY_JOB).word_clocks

    team = lanes if structure.construction.has_grids else 1
    while team > 1 and word_clocks(team) < capacity.ranks:
        team //= 2
    return team


def _prefixes(capacity: Capacity, hardware: Hardware, all_lanes: int) -> int:
    usual = min(
        PROFILES[hardware.profile].prefixes, 2 if capacity.steps <= max(capacity.n, 16) else 4
    )
    # Where the search is short, more lanes gain more than more prefixes.
    if capacity.flips == 2 or capacity.steps <= capacity.n:
        options = [x for x in (4, 2, 1) if x <= usual]
        usual = max(options, key=lambda x: min(_fitting_lanes(capacity, x), all_lanes))
    if hardware.programmable:
        return chosen_size("prefixes, for a programmable core,", hardware.prefixes, usual, 1, 1)
    limit = min(MAX_PREFIXES, power_of_two_up_to(capacity.steps))
    return chosen_size(f"prefixes, for {capacity.steps} steps,", hardware.prefixes, usual, 1, limit)


def _fitting_lanes(capacity: Capacity, prefixes: int) -> int:
    lanes = MAX_LUTS // team_luts(capacity, prefixes)
    if rams := prefixes * table_rams(capacity):
        lanes = min(lanes, MAX_TABLE_RAMS // rams)
    return power_of_two_up_to(lanes)


def power_of_two_up_to(limit: int) -> int:
    return 1 << max(limit.bit_length() - 1, 0)


def chosen_size(name: str, given: int | None, usual: int, low: int, high: int) -> int:
    """Every size is a power of two."""
    if given is None:
        return min(usual, high)
    choices = [1 << i for i in range(low.bit_length() - 1, high.bit_length())]
    if given not in choices:
        raise SograndError(f"{name} can be {', '.join(map(str, choices))}, not {given}")
    return int(given)
