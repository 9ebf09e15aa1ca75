"""The configurations that the benches run on."""

from dataclasses import replace

from sogrand.options import FIXED, HARDWARE, RECEIVER, Options
from sogrand_hdl.capacity import Capacity
from sogrand_hdl.component.decoder import ComponentDecoder
from sogrand_hdl.component.landslide import Landslide
from sogrand_hdl.component.prefixes import LandslideTable
from sogrand_hdl.component.tail import Tail
from sogrand_hdl.encoders import encoders_of
from sogrand_hdl.engine.engine import Engine
from sogrand_hdl.logic import record
from sogrand_hdl.ofec.design import design_of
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
        "settled": 3,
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
        "settled": 2,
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
        "settled": 4,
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
        "lanes": 4,
        "beat": 4,
        "settled": 3,
        "packed": True,
    },
    # Parity alone, fitted on plain ports: 802.16's (96,72).
    "parity": {"code": "spc-16-15", "shorten": 6, "skip_bits": 4, "zero_bits": 5, "lanes": 4},
    # Large teams and a wide beat, on words that need padding.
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
        "second_look": 2,
        "settled": 5,
    },
    # Teams that decode every word, as the third release did.
    "revision-3": {"code": "ebch-16-11", "revision": 3, "lanes": 2, "team": 2},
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
    # A shortened BCH code's pairs by algebra, across a small one's from a table, in teams.
    "solver": {
        "code": "ebch-64-51",
        "shorten": 40,
        "column_shorten": 0,
        "column_code": "ebch-16-7",
        "steps": 20,
        "lanes": 4,
        "team": 2,
    },
}
OFEC_CASES = {
    name: {"structure": "ofec"} | options
    for name, options in {
        "small": {"code": "ebch-16-11", "iterations": 2, "hard_iterations": 1, "steps": 4},
        # Two block columns, pairs by algebra, and two teams that share their banks.
        "teams": {"code": "ebch-64-51", "iterations": 2, "steps": 16, "boost": 0.125},
        # A table of pairs, a search that outlasts its word, and no hard stage.
        "one team": {
            "code": "ebch-32-21",
            "iterations": 1,
            "hard_iterations": 0,
            "lanes": 2,
            "team": 2,
        },
        "default": {"code": "ebch-256-239"},
    }.items()
}


# Three sizes of frame: one punctured, one with a CRC, and one of odd length with two last flips.
MODES = [
    {"code": "ebch-8-4", "column_code": "ebch-16-11", "puncture": 3},
    {"code": "ebch-16-11", "crc": 16},
    {"code": "bch-15-7", "skip_bits": 2, "zero_bits": 2},
]
# Cores that take each frame's mode from its control word: one picks words, and one overlaps passes.
MODE_CASES = {
    "picking": {"modes": MODES, "packed": True, "lanes": 4, "team": 2, "settled": 3},
    "overlapping": {
        "modes": [{"code": "spc-8-7"}, {"code": "ebch-8-4"}, {"code": "bch-7-4", "puncture": 1}],
        "profile": "fast",
        "second_look": 2,
    },
}
LINK_CASES = {
    "default": {"code": "ebch-32-26", "marker": "ccsds", "scrambler": "ccsds-8"},
    "qpsk": {"code": "ebch-16-11", "marker": "ccsds", "iq": "qpsk", "sample_clock": True},
    # Frames that start on a Q, and a marker that ends inside a beat.
    "modes": {
        "modes": MODES,
        "marker": "034776C7272895B",
        "scrambler": "ccsds-17",
        "iq": "qpsk",
        "packed": True,
        "lanes": 4,
        "beat": 8,
    },
    "narrow": {"code": "bch-15-11", "marker": "EB90", "lanes": 1, "beat": 1, "llr_bits": 9},
}


def _chosen(options):
    given = dict(options)
    return Options(given.pop("code", None), given, FIXED, HARDWARE, RECEIVER)


def flags(options):
    """The options as `sogrand generate` takes them."""
    return _chosen(options).flags


def resolve(options):
    """The configuration, the hardware options and the design."""
    chosen = _chosen(options)
    return chosen.config, chosen.hardware, design_of(chosen.config, chosen.hardware)


def engine_of(design):
    """A new engine, from which the benches and the proofs take blocks as the core has them."""
    carried = port_style(design).carried
    return Engine(design.codes, design.geometry, design.frame, design.prefixes, carried)


def team_of(design):
    return engine_of(design).datapath.decoder.teams[0]


def decoder_of(options):
    """The component decoder of these options, by itself, and with a third code beside their two."""
    config, _, design = resolve(options)
    unsized = {name: x for name, x in options.items() if name not in ("lanes", "team", "beat")}
    third = resolve(unsized | {"code": "ebch-8-4", "shorten": 0, **vars(config.widths)})[0]
    parts = (*config.components, third.components[0])
    capacity = Capacity.covering([design.capacity, *map(Capacity.of, parts)])
    looks = design.codes.second_looks[:1] * len(parts)
    return ComponentDecoder(
        replace(design.codes, components=parts, capacity=capacity, second_looks=looks),
        design.geometry.lane_map,
        design.prefixes,
        by_codeword=False,
        user=record(name=12),
        sideband=record(name=12, count=8),
        input_lead=3,
        output_lead=1,
    )


def blocks_of(design):
    """The blocks that have a bench of their own, by name."""
    engine = engine_of(design)
    datapath = engine.datapath
    team = team_of(design)
    codes = design.codes
    blocks = {
        "sorter": team.sorter,
        "soft": team.soft_output,
        "corrections": datapath.corrections,
        "scheduler": engine.scheduler,
    }
    blocks |= {x: block for x in ("crossing", "picker") if (block := getattr(datapath, x, None))}
    if design.capacity.searches:
        blocks["tail"] = Tail(codes.widths, design.capacity.n, design.team)
        blocks |= {"checker": team.checkers[0], "accumulator": team.accumulator}
        for i, source in enumerate(datapath.decoder.prefix_sources):
            blocks[f"landslide{i}"] = Landslide(codes, design.prefixes, i)
            if isinstance(source, LandslideTable):
                blocks[f"table{i}"] = source
    return blocks | encoders_of(design.config.structure, port_style(design))
