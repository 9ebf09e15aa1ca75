"""Yosys, from its wheel. It runs as a process of its own, since an error in it ends the process."""

import re
import subprocess
import sys
from pathlib import Path

from sogrand_model.errors import SograndError

_MAIN = "from pyosys import libyosys as y; y.run_pass('script script.ys', y.Design())"


def run_yosys(script: str, folder: Path) -> str:
    """Run a script whose file names are all relative to `folder`, and return its log."""
    (folder / "script.ys").write_text(script)
    return run_tool("Yosys", [sys.executable, "-P", "-c", _MAIN], folder)


def run_tool(name: str, command: list[str], folder: Path, env: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        command, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT, text=True, errors="replace",
    )  # fmt: skip
    if done.returncode:
        lines = done.stdout.splitlines() or [f"exit status {done.returncode}"]
        cause = next((line for line in lines if re.search("(?i)error|%warning", line)), lines[-1])
        raise SograndError(f"{name} failed: {cause.strip()}")
    return done.stdout
