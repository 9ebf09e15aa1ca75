"""The measurements behind the manual. Each script keeps its results in docs/data."""

from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"
DATA = DOCS / "data"
