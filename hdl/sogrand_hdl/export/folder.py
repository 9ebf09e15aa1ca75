"""The folder may be in use, so our old files go, and nobody else's are touched."""

import re
from collections.abc import Iterable
from pathlib import Path

from sogrand_model.errors import SograndError
from sogrand_support.storage import PathLike, check_folder, write_folder

from .banner import signature

# Before files had banners, only the header said who wrote it.
UNSIGNED_HEADER = re.compile(r"/\* The interface of (\w+)_decoder\. Written by sogrand generate")
UNSIGNED_ENDINGS = (".h", ".sdc", ".xdc", ".lpf", "_tb.v", ".core", "_decoder.v")


def _start(path: Path) -> str:
    try:
        if path.is_symlink() or not path.is_file():
            return ""
        with path.open("rb") as file:
            return file.read(512).decode(errors="replace")
    except OSError:
        return ""


def ours(folder: Path) -> set[str]:
    """Returns the files that an earlier `generate` wrote there."""
    starts = {path.name: _start(path) for path in folder.iterdir()} if folder.is_dir() else {}
    found = {
        file
        for file, start in starts.items()
        if re.match(rf"(CAPI=2:\s+)?[/# ]+{re.escape(signature(file))}", start)
    }
    for file, start in starts.items():
        if (old := UNSIGNED_HEADER.match(start)) and file == f"{old[1]}.h":
            name = old[1]
            found |= {name + ending for ending in UNSIGNED_ENDINGS}
            found |= set(re.findall(rf"{name}_\w*encoder\.v", starts.get(f"{name}.core", "")))
            if starts.get("README.md", "").startswith(f"# {name}_decoder\n\nA SOGRAND decoder"):
                found.add("README.md")
    return {file for file in found if starts.get(file)}


def readme_name(folder: PathLike, name: str) -> str:
    """A README that is somebody else's stays, and ours goes beside it."""
    taken = _others(Path(folder), ["README.md"])
    return f"{name}_README.md" if taken else "README.md"


def _others(folder: Path, files: Iterable[str]) -> list[str]:
    there = {path.name for path in folder.iterdir()} if folder.is_dir() else set()
    return sorted(there.intersection(files) - ours(folder))


def replace_ours(folder: PathLike, files: dict[str, str]) -> None:
    folder = check_folder(folder)
    if taken := _others(folder, files):
        raise SograndError(
            f"{folder / taken[0]} was not written by sogrand generate, so it is not replaced: move "
            "it, or choose another --out or --name"
        )
    write_folder(folder, files, obsolete=ours(folder) - files.keys())
