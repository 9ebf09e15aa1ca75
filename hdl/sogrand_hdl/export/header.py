"""The C header, with the register map, one core's sizes and one code's table; and the driver."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from sogrand_model.config import FixedConfig
from sogrand_support.storage import digest

from ..core import shortest_interval
from ..design import Design
from ..fields import CONTROL, STATUS, Field, pack
from ..hardware import Hardware
from ..link import words as link_words
from ..link.receiver import Receiver, trailing_samples
from ..ports.register_map import BY_NAME, MAP_VERSION, REGISTERS, Register, identity, setup_writes
from ..ports.style import port_style
from .template import fill, text_of

WORDS = {"CTRL": CONTROL, "STATUS": STATUS, "LINK": link_words.LINK}


def c_header(design: Design, config: FixedConfig, hardware: Hardware | None = None) -> str:
    prefix = design.name.upper()
    structure = config.structure
    code = code_name(design, config)
    values = {
        f"{name}_VALUE": f"0x{pack(BY_NAME[name].fields, **fields):08X}u"
        for name, fields in identity(design).items()
    }
    values["MAP_VERSION"] = f"{MAP_VERSION}u"
    core = {
        "BEAT": design.beat,
        "LLR_BYTES": design.llr_bytes,
        "RESULT_BYTES": design.result_bytes,
        "LLR_STEP": config.widths.step,
        **{name: values.pop(name) for name in ("BUILD_VALUE", "FORMAT_VALUE", "FEATURES_VALUE")},
    }
    sizes = {
        "N": structure.n,
        "K": structure.k,
        "ROW_LENGTH": structure.code.n,
        "FRAME_BEATS": port_style(design).frame_beats(structure),
    }
    table = _code_table(design, config, core, code)
    link = _link_macros(design, hardware or Hardware(), core)
    short: dict[str, object] = {f"{prefix}_{name}": value for name, value in sizes.items()}
    short[f"{design.name}_this_code"] = code
    if setup_writes(design, config):
        short[f"{design.name}_code"] = f"{code}_code"
    # These have guards of their own, so that the digests above agree with any release's headers.
    interval = shortest_interval(design, config)
    intervals = [
        _unless_ambiguous(f"{owner}_INTERVAL", {f"{owner}_SHORTEST_INTERVAL": interval})
        for owner in (prefix, code.upper())
    ]
    return fill(
        "header.h",
        name=design.name,
        NAME=prefix,
        CODE=code.upper(),
        table=table,
        code_digest=_number(table),
        registers=register_map(prefix, WORDS, (*REGISTERS, *link_words.REGISTERS), values),
        link=link,
        core=_unless_ambiguous(f"{prefix}_CORE", {f"{prefix}_{x}": v for x, v in core.items()}),
        sizes=_unless_ambiguous(f"{prefix}_SIZES", short, table),
        intervals="\n".join(intervals),
    )


def _link_macros(design: Design, hardware: Hardware, core: dict[str, object]) -> str:
    """Returns the table of each mode, and what a host needs to know of the receiver."""
    name, prefix = design.name, design.name.upper()
    lines = []
    if len(design.modes) > 1:
        tables = [f"{name}_mode{mode}" for mode in range(len(design.modes))]
        lines += ["/* The code of each mode. */", f"#define {prefix}_MODES {len(tables)}"]
        each = zip(design.modes, tables, strict=True)
        lines += [_code_table(design, config, core, table) for config, table in each]
        pointers = ", ".join(f"&{table}" for table in tables)
        lines.append(f"static const {name}_code_t *const {name}_modes[] = {{{pointers}}};")
    if hardware.has_link:
        sizes = Receiver.of(design, hardware).sizes
        lines += [
            "/* The link. A frame's status leaves once TRAILING_SAMPLES more have followed it. */",
            f"#define {prefix}_MARKER_BITS {len(sizes.marker)}",
            f"#define {prefix}_PREAMBLE_BITS {sizes.framing.preambles.shape[1]}",
            f"#define {prefix}_TRAILING_SAMPLES {trailing_samples(sizes)}",
        ]
    if not lines:
        return ""
    return "\n".join([f"#ifndef {prefix}_LINK_H", f"#define {prefix}_LINK_H", *lines, "#endif\n\n"])


def c_driver(name: str) -> str:
    """Returns the driver's source, which knows the version of the map that each address needs."""
    prefix = name.upper()
    cases = [
        f"    case {prefix}_REG_{register.name}{f'({word})' if register.words > 1 else ''}: "
        f"return core->map_version >= {register.since};"
        for register in REGISTERS
        if register.since > 1
        for word in range(register.words)
    ]
    return fill("driver.c", name=name, NAME=prefix, later_registers="\n".join(cases))


def code_name(design: Design, config: FixedConfig) -> str:
    """Returns what the code's table is called in C."""
    structure = config.structure
    words = [*dict.fromkeys(code.name for code in structure.codes)]
    words += [] if structure.kind == "product" else [structure.kind]
    for letter, count in zip(
        "bqp", (structure.skip_bits, structure.zero_bits, structure.puncture), strict=True
    ):
        words += [f"{letter}{count}"] if count else []
    words += [f"crc{structure.crc}"] if structure.crc else []
    ending = "_".join(re.findall("[a-z0-9]+", " ".join(words).lower()))
    if not ending or _clashes(ending):
        ending = f"matrix_{ending}".rstrip("_")
    return f"{design.name}_{ending}"


def _clashes(ending: str) -> bool:
    """A matrix file's name can be any word, such as `load`, which the driver has a use for."""
    taken = re.findall(r"@\{name\}_(\w+)", text_of("driver.h"))
    taken += [
        "code",
        "this_code",
        "core",
        "sizes",
        "interval",
        "modes",
    ]  # `c_header`'s macros and guards
    return ending in taken or f"{ending}_code" in taken


def _number(text: str) -> str:
    return f"0x{digest([text])[:8].upper()}u"


def _unless_ambiguous(guard: str, macros: dict[str, object], more: str = "") -> str:
    """Defines macros that a second header withdraws, unless it would give them the same meaning."""
    number = _number(repr(macros) + more)
    defines = [f"#define {name} {value}" for name, value in macros.items()]
    return "\n".join(
        [
            f"#ifndef {guard}_DIGEST",
            f"#define {guard}_DIGEST {number}",
            *defines,
            f"#elif {guard}_DIGEST != {number}",
            *(f"#undef {name}" for name in macros),
            "#endif",
        ]
    )


def register_map(
    prefix: str,
    words: dict[str, tuple[Field, ...]],
    registers: Iterable[Register],
    values: Mapping[str, object],
) -> str:
    """`words` has the fields of the streams' words, and `values` any more macros."""

    def define(name: str, value: object, doc: str = "") -> str:
        comment = f" /* {doc.replace('`', '')} */" if doc else ""
        return f"#define {prefix}_{name} {value}{comment}"

    def masks(owner: str, fields: tuple[Field, ...]) -> list[str]:
        return [
            line
            for f in fields
            if f.name != "value"
            for line in (
                define(f"{owner}_{f.name.upper()}_SHIFT", f.low, f.doc),
                define(f"{owner}_{f.name.upper()}_MASK", f"0x{(2**f.width - 1) << f.low:08X}u"),
            )
        ]

    lines = [f"/* The {'control and status words' if 'CTRL' in words else 'status word'}. */"]
    lines += [line for owner, fields in words.items() for line in masks(owner, fields)]
    lines += ["", "/* The registers, by byte offset. */"]
    for register in registers:
        name = register.name
        offset = f"0x{register.offset:03X}u"
        first = register.fields[0]
        doc = first.doc if first.name == "value" else ""
        if register.words > 1:
            lines.append(define(f"REG_{name}(i)", f"({offset} + 4u * (i))", doc))
        else:
            lines.append(define(f"REG_{name}", offset, doc))
        lines += masks(name, register.fields)
    return "\n".join([*lines, *(define(name, value) for name, value in values.items())])


def _code_table(design: Design, config: FixedConfig, core: dict[str, object], name: str) -> str:
    structure = config.structure
    lines = []
    members = [structure.n, structure.k, structure.code.n, core["BUILD_VALUE"]]
    members.append(core["FORMAT_VALUE"])

    def array(declaration: str, array_name: str, items: list[str], in_a_line: int) -> None:
        members.extend([len(items), array_name if items else "NULL"])
        if items:
            lines.append(f"static const {declaration.format(array_name)} = {{")
            for i in range(0, len(items), in_a_line):
                lines.append(f"    {', '.join(items[i : i + in_a_line])},")
            lines.append("};")

    writes = setup_writes(design, config)
    array("uint32_t {}[][2]", f"{name}_code", [f"{{0x{a:03X}u, 0x{b:08X}u}}" for a, b in writes], 3)
    for kind, positions in (("unsent", structure.unsent), ("known", np.sort(structure.known))):
        array("uint16_t {}[]", f"{name}_{kind}", list(map(str, positions)), 14)
    listed = ", ".join(map(str, members))
    return "\n".join([*lines, f"static const {design.name}_code_t {name} = {{\n    {listed},\n}};"])
