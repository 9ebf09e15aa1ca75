"""This is the one description of the registers.

The RTL, the C header and the manual all come from it.

An access to an address that a core lacks gets SLVERR, which ARM processors take as a data abort.
So each register has the version of the map that brought it, and a host first asks the core for its
own: it writes 0 to `CLEAR`, and then reads `VERSION`. A plain read must give 1 for ever, since
released drivers insist on that, and no other register that every core has can spare a bit.
"""

from typing import NamedTuple

from sogrand_model.component import ALPHA_BITS
from sogrand_model.config import FixedConfig
from sogrand_model.settings import MAX_ITERATIONS

from ..codes import Codes, code_fields
from ..design import Design
from ..fields import Field, pack

MAGIC = 0x534F4752  # "SOGR"
VERSION = 1
LAYERS = ("ROW", "COLUMN")
STRUCTURES = ("product", "gldpc", "block")  # as `BUILD` numbers them


class Register(NamedTuple):
    """`access` is r, rw or w; or code, which a programmable core lets be written.

    `since` is the first version of the map that has it. If a release has had the newest version,
    a new register begins another. Every core of that version must then answer at its address.
    """

    name: str
    offset: int
    access: str
    fields: tuple[Field, ...]
    words: int = 1
    since: int = 1


CODE_FIELDS = (
    Field("n", 0, 8, "The code's length, modulo 256"),
    Field("even", 8, 1, "Every codeword has even weight"),
    Field("two_flips", 9, 1, "A step finds two last flips; never in a programmable core"),
    Field("parity", 10, 1, "The code has one check, on all its bits"),
    Field("n_high", 11, 1, "The length is 256"),
    Field("ranks", 16, 5, "The least reliable bits that prefixes are made of"),
    Field("list_size", 24, 5, "The codewords kept"),
)
SEARCH_FIELDS = (
    Field("steps", 0, 17, "Prefixes tried"),
    Field("depth", 24, 5, "With `true_sums`: the ranks that count as searched"),
)
SOFT_FIELDS = (
    Field("offset", 0, 14, "Of the missed codewords' cost, in LLR steps"),
    Field("alpha", 16, 5, "The extrinsic's scale, in sixteenths"),
    Field("boost", 24, 5, "Added to it in the first iteration"),
    Field("true_sums", 31, 1, "The soft output: 1 for `sogrand`, 0 for `max-log`"),
)
LOOK_FIELDS = (
    Field(
        "second_look", 0, 9, "H, or 0 for none. A write to the layer's `CODE` zeroes this register"
    ),
    Field("doubt", 9, 14, "θ, in LLR steps"),
    Field("late_boost", 24, 3, "Added to `alpha` from the fifth iteration on"),
)
SETTLED_FIELDS = (
    Field("settled", 0, 11, "X, in LLR steps; 0 skips no word. A write to `CODE` zeroes it too"),
)
BUILD_FIELDS = (
    Field("lanes", 0, 8, "Bits that an engine decodes in a clock"),
    Field("beat", 8, 8, "LLRs in a beat"),
    Field("slots", 16, 5, "Frames that an engine holds"),
    Field("prefixes", 24, 3, "That a search tries in a clock"),
    Field("structure", 28, 2, ", ".join(f"{i} {name}" for i, name in enumerate(STRUCTURES))),
    Field("packed", 30, 1, "The streams have no padding and no holes"),
    Field("programmable", 31, 1, "The codes can be written"),
)
FORMAT_FIELDS = (
    Field("llr_bits", 0, 4, "Input LLRs saturate to this width"),
    Field("app_bits", 8, 4, "The width of an APP LLR"),
    Field("fraction_bits", 16, 8, "An LLR step is 2 to the minus this, signed"),
)
FEATURES_FIELDS = (
    Field("true_sums", 0, 1, "The core has the `sogrand` soft output"),
    Field("parity", 1, 1, "It can decode a parity code"),
    Field("receiver", 2, 1, "It is part of a receiver, and has the receiver's registers"),
)
SIZES_FIELDS = (
    Field("team", 0, 8, "Lanes that decode one word together"),
    Field("engines", 8, 8, "Side by side"),
    Field("crc", 16, 8, "The bits of the longest CRC, or 0"),
    Field("last_mode", 24, 3, "Its modes, less one. The code registers describe the first"),
)
CAPACITY_FIELDS = (
    Field("n", 0, 8, "The longest code that the core can hold, modulo 256"),
    Field("syndrome_bits", 8, 5, "The most bits in a column of H"),
    Field("n_high", 13, 1, "That length is 256"),
    Field("ranks", 16, 5, "The most ranks"),
    Field("list_size", 24, 5, "The longest list"),
)
IRQ_FIELDS = (
    Field("failure", 0, 1, "A frame was decoded, and is not `ok`"),
    Field("bad_length", 1, 1, "A frame had `bad_length`"),
)


def _for_each_irq(doc: str) -> tuple[Field, ...]:
    return tuple(field._replace(doc=doc) for field in IRQ_FIELDS)


def whole_word(doc: str) -> tuple[Field, ...]:
    return (Field("value", 0, 32, doc),)


def _layer(index: int) -> tuple[Register, ...]:
    name = LAYERS[index]
    base = 0x40 + 0x20 * index
    return (
        Register(f"{name}_CODE", base, "code", CODE_FIELDS),
        Register(f"{name}_SEARCH", base + 4, "code", SEARCH_FIELDS),
        Register(f"{name}_SOFT", base + 8, "code", SOFT_FIELDS),
        Register(
            f"{name}_INFO", base + 12, "code", whole_word("The information positions, up to 127"), 4
        ),
        Register(f"{name}_LOOK", base + 28, "code", LOOK_FIELDS, since=2),
        Register(
            f"{name}_H", 0x100 << index, "w", whole_word("Column i of H, if programmable"), 64
        ),
    )


COUNTERS = (
    "FRAMES",
    "FAILURES",
    "BAD_LENGTHS",
    "HALF_ITERATIONS",
    "CUT_SHORT",
    "CORRECTED",
    "BAD_CRCS",
)
REGISTERS = (
    Register("ID", 0x00, "r", whole_word(f'0x{MAGIC:08X}, "SOGR"')),
    Register("VERSION", 0x04, "r", whole_word(f"{VERSION}; or when asked, the map's version")),
    Register("BUILD", 0x08, "r", BUILD_FIELDS),
    Register("FORMAT", 0x0C, "r", FORMAT_FIELDS),
    Register("HOLD", 0x10, "rw", (Field("hold", 0, 1, "Start no new frame"),)),
    Register("STATE", 0x14, "r", (Field("idle", 0, 1, "No frame is in the core"),)),
    Register(
        "ITERATIONS",
        0x18,
        "rw",
        (Field("iterations", 0, 8, "The limit for frames whose control word gives none; not 0"),),
    ),
    Register(
        "CLEAR",
        0x1C,
        "w",
        (Field("clear", 0, 1, "Write 1 to zero the counters, or 0 to ask for the map's version"),),
    ),
    Register("FRAMES", 0x20, "r", whole_word("Status words sent")),
    Register("FAILURES", 0x24, "r", whole_word("Of those, the ones without `ok`")),
    Register("BAD_LENGTHS", 0x28, "r", whole_word("Of those, the ones with `bad_length`")),
    Register("HALF_ITERATIONS", 0x2C, "r", whole_word("Summed over the frames")),
    Register("FEATURES", 0x30, "r", FEATURES_FIELDS, since=2),
    Register(
        "KEEP_UP",
        0x34,
        "rw",
        (Field("keep_up", 0, 1, "End the oldest frame early, sooner than stall the input"),),
        since=2,
    ),
    Register("CUT_SHORT", 0x38, "r", whole_word("Of the frames, those with `cut_short`"), since=2),
    Register(
        "CORRECTED", 0x3C, "r", whole_word("Bits sent whose decision is not the channel's"), since=2
    ),
    *_layer(0),
    *_layer(1),
    Register("IRQ_ENABLE", 0x80, "rw", _for_each_irq("Raise `irq` while this is pending"), since=2),
    Register("IRQ_PENDING", 0x84, "r", IRQ_FIELDS, since=2),
    Register(
        "IRQ_CLEAR", 0x88, "w", _for_each_irq("Write 1, and it is no longer pending"), since=2
    ),
    Register("BAD_CRCS", 0x8C, "r", whole_word("Of the frames, those with `bad_crc`"), since=2),
    Register("SIZES", 0x90, "r", SIZES_FIELDS, since=2),
    Register("CAPACITY", 0x94, "r", CAPACITY_FIELDS, since=2),
    Register(
        "MOST_STEPS", 0x98, "r", whole_word("The longest search that the core can hold"), since=2
    ),
    Register("ROW_SETTLED", 0x9C, "code", SETTLED_FIELDS, since=2),
    Register("COLUMN_SETTLED", 0xA0, "code", SETTLED_FIELDS, since=2),
)
# A write to a layer's `CODE` zeroes these, so a table that does not know of them decodes as it did.
OPTIONAL = ("LOOK", "SETTLED")
BY_NAME = {register.name: register for register in REGISTERS}
MAP_VERSION = max(register.since for register in REGISTERS)


def length_fields(n: int) -> dict[str, int]:
    """The field `n` was released with 8 bits, so its ninth stands apart."""
    return {"n": n % 256, "n_high": n // 256}


def identity(design: Design) -> dict[str, dict[str, int]]:
    """Returns the fields of the registers that never change."""
    widths = design.config.widths
    sizes = ("lanes", "beat", "slots", "prefixes", "packed", "programmable")
    capacity = design.capacity
    largest = vars(capacity) | length_fields(capacity.n)
    build = {name: getattr(design, name) for name in sizes}
    return {
        "ID": {"value": MAGIC},
        "VERSION": {"value": VERSION},
        "BUILD": build | {"structure": STRUCTURES.index(design.kind)},
        "FEATURES": {"true_sums": capacity.true_sums, "parity": capacity.parity, "receiver": 0},
        "FORMAT": {field.name: getattr(widths, field.name) for field in FORMAT_FIELDS},
        "SIZES": {
            "team": design.team,
            "engines": design.engines,
            "crc": max(mode.structure.crc for mode in design.modes),
            "last_mode": len(design.modes) - 1,
        },
        "CAPACITY": {field.name: largest[field.name] for field in CAPACITY_FIELDS},
        "MOST_STEPS": {"value": capacity.steps},
    }


def limits(codes: Codes) -> dict[str, tuple[int, int]]:
    """Returns the values that a write may give a field, where its width allows others."""
    capacity = codes.capacity
    return {
        "iterations": (1, MAX_ITERATIONS),
        "n": (2, capacity.n),
        "ranks": (2, capacity.ranks),
        "list_size": (1, capacity.list_size),
        "steps": (1, capacity.steps),
        "offset": (0, codes.widths.max_cost),
        "alpha": (0, 2**ALPHA_BITS),
        "boost": (0, 2**ALPHA_BITS),
        "depth": (0, capacity.ranks),
        "two_flips": (0, 0),
        # Parity codes decode alike under either rule, so a core for them alone takes both.
        "true_sums": (0, int(capacity.true_sums or not capacity.searches)),
    }


def code_writes(config: FixedConfig) -> list[tuple[int, int]]:
    """Returns the (offset, value) writes that give an idle, programmable core this `config`."""
    writes = [(BY_NAME["HOLD"].offset, 1)]
    for layer, part in zip(LAYERS, config.components, strict=False):
        values = code_fields(part, config.second_look)
        values.update(length_fields(part.code.n))
        for name in ("CODE", "SEARCH", "SOFT", *OPTIONAL):
            register = BY_NAME[f"{layer}_{name}"]
            fields = {field.name: values[field.name] for field in register.fields}
            if name not in OPTIONAL or any(fields.values()):  # which an earlier core would refuse
                writes.append((register.offset, pack(register.fields, **fields)))
        info = [values["info"] >> low & 2**32 - 1 for low in range(0, max(part.code.n, 64), 32)]
        for name, words in (("INFO", info), ("H", values["columns"])):
            writes += [(BY_NAME[f"{layer}_{name}"].offset + 4 * i, w) for i, w in enumerate(words)]
    return [*writes, (BY_NAME["ITERATIONS"].offset, config.iterations), (BY_NAME["HOLD"].offset, 0)]


def setup_writes(design: Design, config: FixedConfig) -> list[tuple[int, int]]:
    """Returns the writes that this core needs before it decodes as `config` does."""
    return code_writes(config) if design.programmable else []
