"""The register map and the stream words, as a C header and as the manual's tables."""

from sogrand_model.config import FixedConfig

from ..design import Design
from ..ports import beats
from ..ports.fields import CONTROL, STATUS, Field, pack
from ..ports.register_map import REGISTERS, code_writes, identity


def c_header(design: Design, config: FixedConfig) -> str:
    prefix, structure = design.name.upper(), config.structure

    def define(name: str, value: object, doc: str = "") -> str:
        comment = f" /* {doc.replace('`', '')} */" if doc else ""
        return f"#define {prefix}_{name.upper()} {value}{comment}"

    def masks(owner: str, fields: tuple[Field, ...]) -> list[str]:
        return [
            line
            for f in fields
            if f.name != "value"
            for line in (
                define(f"{owner}_{f.name}_SHIFT", f.low, f.doc),
                define(f"{owner}_{f.name}_MASK", f"0x{(2**f.width - 1) << f.low:08X}u"),
            )
        ]

    sizes = {
        "n": structure.n,
        "k": structure.k,
        "row_length": structure.code.n,
        "beat": design.beat,
        "frame_beats": len(beats.kept(design, structure)),
        "llr_bytes": design.llr_bytes,
        "result_bytes": design.result_bytes,
        "llr_step": config.widths.step,
    }
    lines = [f"/* The interface of {design.name}_decoder. Written by sogrand generate. */"]
    lines += [f"#ifndef {prefix}_H", f"#define {prefix}_H", "", "#include <stdint.h>", ""]
    lines += [define(name, value) for name, value in sizes.items()]
    lines += [
        "",
        "/* The control and status words. */",
        *masks("ctrl", CONTROL),
        *masks("status", STATUS),
    ]
    lines += ["", "/* The registers, by byte offset. */"]
    for register in REGISTERS:
        name, offset, first = register.name, f"0x{register.offset:03X}u", register.fields[0]
        doc = first.doc if first.name == "value" else ""
        if register.words > 1:
            lines.append(f"#define {prefix}_REG_{name}(i) ({offset} + 4u * (i)) /* {doc} */")
        else:
            lines.append(define(f"REG_{name}", offset, doc))
        if name in identity(design):
            lines.append(
                define(f"{name}_VALUE", f"0x{pack(register.fields, **identity(design)[name]):08X}u")
            )
        lines += masks(name, register.fields)
    if design.programmable:
        lines += ["", "/* To load this code: after the first write, wait for STATE to say idle. */"]
        lines += [f"static const uint32_t {design.name}_code[][2] = {{ /* offset, value */"]
        lines += [
            f"    {{0x{offset:03X}u, 0x{value:08X}u}}," for offset, value in code_writes(config)
        ]
        lines += ["};"]
    return "\n".join([*lines, "", "#endif", ""])


def field_rows(fields: tuple[Field, ...]) -> list[list[str]]:
    """Bits, name and meaning."""
    return [
        [f"{f.low + f.width - 1}:{f.low}" if f.width > 1 else str(f.low), f"`{f.name}`", f.doc]
        for f in fields
    ]


def register_rows() -> list[list[str]]:
    """Offset, register and access, and then its fields."""
    rows = []
    for r in REGISTERS:
        name = f"`{r.name}[{r.words}]`" if r.words > 1 else f"`{r.name}`"
        for i, field in enumerate(field_rows(r.fields)):
            rows.append(([""] * 3 if i else [f"0x{r.offset:03X}", name, r.access]) + field)
    return rows
