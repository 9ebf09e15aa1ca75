"""A banner opens each exported file. It says what it is for, and how to make it again."""

import re
import textwrap
import unicodedata
from importlib import metadata
from pathlib import PurePath

from sogrand_model.config import FixedConfig
from sogrand_support.storage import digest

from ..design import Design
from ..ports.style import port_style
from ..sizes import Sizes

WIDTH = 96
# What stands before each line. C has `//` since C99, and Markdown shows an indented block as it is.
MARKS = dict.fromkeys((".v", ".vlt", ".h", ".c"), "// ") | {".md": "    "}
NOT_ASCII = re.compile(r"[^\x00-\x7f]")
SPELLINGS = {"×": "x", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "²": "^2", "±": "+/-", "µ": "u"}


def signature(file: str) -> str:
    """It names the file, so a user's copy under another name is never taken for ours."""
    return f"{file}, written by sogrand generate"


def hardware_of(design: Design) -> list[str]:
    hardware = [f"{name} {getattr(design, name)}" for name in Sizes._fields]
    hardware += port_style(design).notes
    hardware += [f"programmable up to n = {design.capacity.n}"] if design.programmable else []
    hardware += [f"{len(design.modes)} modes, of which this is 0"] if len(design.modes) > 1 else []
    return hardware + (["keep-up"] if design.keep_up else [])


def describe(config: FixedConfig, hardware: list[str], command: str) -> list[str]:
    structure = config.structure
    sizes = f"n = {len(structure.sent)}, k = {structure.k}, identity {digest(structure.identity)}"
    settings = (f"{name.replace('_', '-')} {value}" for name, value in config.settings.items())
    facts = {
        "Code": f"{structure.name}; {sizes}",
        "Settings": ", ".join(settings),
        "Hardware": ", ".join(hardware),
    }
    lines = [
        line
        for title, text in facts.items()
        for line in textwrap.wrap(
            f"{title}: {text}", WIDTH, subsequent_indent="    ", break_on_hyphens=False
        )
    ]
    return [*lines, f"Command: {command}"]


def with_banner(file: str, text: str, description: list[str]) -> str:
    mark = MARKS.get(PurePath(file).suffix, "# ")
    lines = [f"{signature(file)}, version {metadata.version('sogrand')}.", *description]
    banner = "".join(f"{mark}{_harmless(line)}\n" for line in lines)
    if file.endswith(".core"):  # FuseSoC wants its own mark first
        first, _, text = text.partition("\n")
        banner = f"{first}\n{banner}"
    return f"{banner}\n{NOT_ASCII.sub(_spelled, text)}"


def _spelled(found: re.Match[str]) -> str:
    """Some vendors' tools take only ASCII, even in a comment. A Greek letter gets its name."""
    name = unicodedata.name(found[0], "").lower().split()
    return name[-1] if name[:1] == ["greek"] else SPELLINGS.get(found[0], "_")


def _harmless(line: str) -> str:
    """A code is named after its file, which may hold what would end a comment, or extend it."""
    return "".join(c if " " <= c <= "~" and c not in "\\?`" else "_" for c in line)
