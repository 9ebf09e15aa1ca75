"""The configurations that the benches run on."""

from sogrand.options import FIXED, HARDWARE, Options
from sogrand_hdl.design import Design
from sogrand_hdl.encoders import encoders_of
from sogrand_hdl.engine.corrections import Corrections
from sogrand_hdl.engine.scheduler import Scheduler
from sogrand_hdl.engine.validity import Validity
from sogrand_hdl.lane.accumulator import Accumulator
from sogrand_hdl.lane.checker import Checker
from sogrand_hdl.lane.landslide import Landslide
from sogrand_hdl.lane.prefixes import LandslideTable, prefix_source
from sogrand_hdl.lane.rules import soft_rule
from sogrand_hdl.lane.soft_output import SoftOutput
from sogrand_hdl.lane.tail import Tail
from sogrand_hdl.ports.style import port_style

CASES = {
    "ebch-32-26": {"code": "ebch-32-26"},
    "ebch-16-11": {"code": "ebch-16-11", "profile": "compact"},
    # Odd in length and not even, with passes that overlap.
    "bch-15-11-fast": {
        "code": "bch-15-11",
        "profile": "fast",
        "soft_output": "max-log",
        "second_look": 2,
        "late_boost": 0.125,
    },
    # Two flips in an even code and in one that is not, with searches back to back.
    "two-flips": {"code": "ebch-16-7", "column_code": "bch-15-7", "lanes": 4, "list_size": 6},
    # One flip in a small random code across two in a sparse one, with wide words and four
    # prefixes a clock.
    "rectangular": {
        "code": "rlc-11-6-1",
        "column_code": "ebch-16-7",
        "steps": 30,
        "prefixes": 4,
        "lanes": 2,
        "llr_bits": 9,
        "alpha": 0.6875,
    },
    "gldpc": {
        "code": "bch-15-11",
        "structure": "gldpc",
        "shuffle": 1,
        "lanes": 4,
        "slots": 2,
        "second_look": 3,
    },
    "block": {"code": "ebch-32-26", "structure": "block", "app_bits": 6, "cost_bits": 6},
    "programmable": {
        "code": "bch-15-11",
        "shorten": 2,
        "programmable": "ebch-16-11",
        "second_look": 3,
        "lanes": 4,
        "team": 2,
    },
    # Parity across a searching code, fitted to a payload and punctured, on packed ports.
    "packed": {
        "code": "spc-11-10",
        "column_code": "ebch-16-11",
        "column_shorten": 2,
        "skip_bits": 13,
        "zero_bits": 3,
        "puncture": 5,
        "lanes": 8,
        "packed": True,
    },
    # Parity alone, fitted on plain ports: 802.16's (96,72).
    "parity": {"code": "spc-16-15", "shorten": 6, "skip_bits": 4, "zero_bits": 5, "lanes": 4},
    # The largest teams that the lanes allow, in skewed tiles, on words that need padding.
    "teams": {
        "code": "bch-15-11",
        "column_code": "ebch-8-4",
        "lanes": 16,
        "team": 4,
        "beat": 16,
        "ranks": 4,
        "steps": 4,
        "list_size": 2,
        "slots": 4,
    },
    # Engines in turn, whose beats are wider than their memories, and a CRC that starts in a byte.
    "engines": {
        "code": "ebch-16-11",
        "column_code": "ebch-8-4",
        "skip_bits": 1,
        "crc": 16,
        "packed": True,
        "engines": 3,
        "lanes": 2,
        "beat": 4,
        "slots": 2,
    },
}


def _chosen(options):
    given = dict(options)
    return Options(given.pop("code"), given, FIXED, HARDWARE)


def flags(options):
    """The options as `sogrand generate` takes them."""
    return _chosen(options).flags


def resolve(options):
    """The configuration, the hardware options and the design."""
    chosen = _chosen(options)
    return chosen.config, chosen.hardware, Design.of(chosen.config, chosen.hardware)


def blocks_of(design):
    blocks = {
        "sorter": soft_rule(design).sorter(),
        "soft": SoftOutput(design),
        "validity": Validity(design),
        "corrections": Corrections(design),
        "scheduler": Scheduler(design),
    }
    if design.capacity.searches:
        blocks |= {"tail": Tail(design), "checker": Checker(design)}
        blocks |= {"accumulator": Accumulator(design)}
        blocks |= {f"landslide{i}": Landslide(design, i) for i in range(design.prefixes)}
        if isinstance(prefix_source(design), LandslideTable):
            blocks |= {f"table{i}": LandslideTable(design, i) for i in range(design.prefixes)}
    return blocks | encoders_of(design.config.structure, port_style(design))
