"""Running an outside tool. Yosys gets a process of its own, since an error in it ends one."""

import os
import re
import subprocess
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from sogrand_model.errors import SograndError

_MAIN = "from pyosys import libyosys as y; y.run_pass('script script.ys', y.Design())"


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def package_version(name: str) -> str:
    """Return the version of a package that holds a tool, or say that it is missing."""
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        raise SograndError(f"this needs the package {name}: run `pip install {name}`") from None


def run_yosys(script: str, folder: Path) -> str:
    """Run a script whose file names are all relative to `folder`, and return its log."""
    (folder / "script.ys").write_text(script)
    # Yosys caches a Liberty file by its name in TMPDIR, where another run's could replace it.
    env = os.environ | {"TMPDIR": str(folder.absolute())}
    return run_tool("Yosys", [sys.executable, "-P", "-c", _MAIN], folder, env)


def run_tool(
    name: str, command: list[str], folder: Path, env: dict[str, str] | None = None,
    watch: Callable[[str], None] | None = None,
) -> str:  # fmt: skip
    """Return its output, each line of which `watch` sees as it comes."""
    lines = []
    with subprocess.Popen(
        command, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT, text=True, errors="replace",
    ) as tool:  # fmt: skip
        try:
            for line in tool.stdout or ():
                lines.append(line)
                if watch:
                    watch(line)
        except BaseException:
            tool.kill()
            raise
    if tool.returncode:
        errors = (line for line in lines if re.search(r"ERROR|[Ee]rror[:-]|%Warning", line))
        cause = next(errors, f"exit status {tool.returncode}")
        raise SograndError(f"{name} failed: {cause.strip()}")
    return "".join(lines)
