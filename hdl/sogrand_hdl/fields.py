"""A 32-bit word is made of fields. Those of the control and status words are here, and the
sizes of the values on the data streams."""

from typing import Any, NamedTuple

from amaranth.lib import data

from sogrand_model.widths import Widths

WORD_BITS = 32


class Field(NamedTuple):
    name: str
    low: int
    width: int
    doc: str


def layout(fields: tuple[Field, ...]) -> data.FlexibleLayout:
    return data.FlexibleLayout(WORD_BITS, {f.name: data.Field(f.width, f.low) for f in fields})


def pack(fields: tuple[Field, ...], **values: int) -> int:
    """A negative value is taken in two's complement."""
    by_name = {field.name: field for field in fields}
    assert all(int(x).bit_length() <= by_name[name].width for name, x in values.items()), values
    return sum(
        (int(value) % 2 ** by_name[name].width) << by_name[name].low
        for name, value in values.items()
    )


def unpack(fields: tuple[Field, ...], words: Any) -> dict[str, Any]:
    """Takes a word, or an array of them. Every field comes out unsigned."""
    return {field.name: words >> field.low & (1 << field.width) - 1 for field in fields}


CONTROL = (
    Field("tag", 0, 8, "Returned in the frame's status"),
    Field("iterations", 8, 8, "The iteration limit; 0 takes the `ITERATIONS` register"),
    Field("soft", 16, 1, "Give APP LLRs beside the decided bits"),
    Field("info_only", 17, 1, "Give the information bits alone"),
    Field("mode", 18, 3, "With `--modes`: the frame's. The word must then come before the frame"),
)
STATUS = (
    Field("tag", 0, 8, "From the frame's control word"),
    Field("ok", 8, 1, "The decided bits pass every check, and any CRC"),
    Field(
        "bad_length", 9, 1, "TLAST came early or late. The frame was not decoded; its bits are 0"
    ),
    Field("cut_short", 10, 1, "The core ended the frame early, to keep up"),
    Field("bad_crc", 11, 1, "With `--crc`: the decided message's CRC is wrong"),
    Field("mode", 12, 3, "With `--modes`: the frame's"),
    Field("half_iterations", 16, 9, "Product and GLDPC codes: the half-iterations used"),
    Field("confidence", 16, 16, "Blocks, if `ok`: log(p / (1 - p)) in LLR steps, signed"),
)


def llr_bytes(widths: Widths) -> int:
    """Returns what an LLR takes up in the input stream."""
    return 1 if widths.llr_bits <= 8 else 2


def result_bytes(widths: Widths) -> int:
    """Returns what a decided bit and its APP LLR take up in the output stream."""
    return 1 if widths.app_bits < 8 else 2
