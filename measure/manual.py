"""Fill in the manual's tables and plots, from docs/data and the register map: `make manual`."""

import re
from collections.abc import Callable
from pathlib import Path

from sogrand_hdl.fields import CONTROL, STATUS, Field
from sogrand_hdl.link import words as link_words
from sogrand_hdl.ofec import registers as ofec_registers
from sogrand_hdl.ofec import unloader as ofec_unloader
from sogrand_hdl.ports.register_map import REGISTERS, Register
from sogrand_support.storage import write_text
from sogrand_support.tables import markdown

from . import DOCS, datasheet_tables, link_tables, ofec_tables, receiver_tables, result_tables


def field_rows(fields: tuple[Field, ...]) -> list[list[str]]:
    """Bits, name and meaning."""
    return [
        [f"{f.low + f.width - 1}:{f.low}" if f.width > 1 else str(f.low), f"`{f.name}`", f.doc]
        for f in fields
    ]


def register_rows(registers: tuple[Register, ...]) -> list[list[str]]:
    """Offset, register, access and first version, and then its fields, or its twin's name."""
    rows = []
    for r in registers:
        name = f"`{r.name}[{r.words}]`" if r.words > 1 else f"`{r.name}`"
        twin = r.name.replace("COLUMN_", "ROW_")
        fields = field_rows(r.fields) if twin == r.name else [["", "", f"As `{twin}`"]]
        for i, field in enumerate(fields):
            start = [f"0x{r.offset:03X}", name, r.access, str(r.since)]
            rows.append(([""] * len(start) if i else start) + field)
    return rows


FIELD = ["bits", "field", "meaning"]
REGISTER = ["offset", "register", "access", "since", *FIELD]
TABLES: dict[str, Callable[[], str]] = {
    "control": lambda: markdown(FIELD, field_rows(CONTROL)),
    "status": lambda: markdown(FIELD, field_rows(STATUS)),
    "registers": lambda: markdown(REGISTER, register_rows(REGISTERS)),
    "ofec-status": lambda: markdown(FIELD, field_rows(ofec_unloader.STATUS)),
    "ofec-registers": lambda: markdown(REGISTER, register_rows(ofec_registers.REGISTERS)),
    "link-word": lambda: markdown(FIELD, field_rows(link_words.LINK)),
    "link-registers": lambda: markdown(REGISTER, register_rows(link_words.REGISTERS)),
    **receiver_tables.TABLES,
    **ofec_tables.TABLES,
    **datasheet_tables.TABLES,
    **result_tables.TABLES,
}
PAGES = (*sorted(DOCS.parent.glob("*.md")), *sorted(DOCS.glob("*.md")))


def filled(page: Path) -> str:
    return re.sub(
        r"(?s)(<!-- table: (\S+) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}{TABLES[found[2]]()}\n{found[3]}",
        page.read_text(encoding="utf-8"),
    )


if __name__ == "__main__":
    for page in PAGES:
        write_text(page, filled(page))
    datasheet_tables.plot_area_and_latency(DOCS / "figures" / "area-latency.png")
    link_tables.plot(DOCS / "figures" / "link.png")
    receiver_tables.plot(DOCS / "figures" / "modes.png")
    ofec_tables.plot(DOCS / "figures" / "ofec.png")
    result_tables.plot_headline(DOCS / "figures" / "headline.png")
    result_tables.plot_floors(DOCS / "figures" / "floors.png")
