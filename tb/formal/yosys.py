#!/usr/bin/env python3
"""SymbiYosys calls this as `yosys -ql LOG SCRIPT`. YoWASP's takes minutes on its first call."""

import sys
from pathlib import Path

from sogrand_support.tools import run_yosys

_, _, log, script = sys.argv
Path(log).write_text(run_yosys(Path(script).read_text(), Path.cwd()))
