"""Fill in the manual's tables and plots, from docs/data and the register map: `make manual`."""

import re
from collections.abc import Callable
from pathlib import Path

from sogrand_hdl.export.header import field_rows, register_rows
from sogrand_hdl.ports.fields import CONTROL, STATUS
from sogrand_model.support.storage import write_text
from sogrand_model.support.tables import markdown

from . import DOCS, datasheet_tables, result_tables

FIELD = ["bits", "field", "meaning"]
TABLES: dict[str, Callable[[], str]] = {
    "control": lambda: markdown(FIELD, field_rows(CONTROL)),
    "status": lambda: markdown(FIELD, field_rows(STATUS)),
    "registers": lambda: markdown(["offset", "register", "access", *FIELD], register_rows()),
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
    result_tables.plot_floors(DOCS / "figures" / "floors.png")
