"""Run one bench and keep its waveform: `python -m tb sorter ebch-32-26`."""

import argparse
import sys
from pathlib import Path

from .build import Build
from .cases import CASES
from .verdicts import Verdict

benches = [
    x.stem
    for x in Path(__file__).with_name("benches").glob("*.py")
    if "@cocotb.test" in x.read_text()
]
parser = argparse.ArgumentParser(prog="python -m tb", description=__doc__)
parser.add_argument("bench", choices=sorted(benches))
parser.add_argument("case", choices=CASES)
parser.add_argument("--seed", type=int, default=1)
given = parser.parse_args()

build = Build(given.case, CASES[given.case])
run = build.run([given.bench], given.seed, waves=True)
print(f"{run.log}\nThe waveform is {build.results(given.bench) / 'dump.vcd'}")
sys.exit(run.verdict is not Verdict.PASSED)
