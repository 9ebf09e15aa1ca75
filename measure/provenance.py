"""What made each stored figure, so that none outlives its code.

A file is made by one or more *makers*: a core's Verilog, or a decoder. `made-by.json` holds a
digest of each. Where today's digest differs, that maker's part of the file is stale.
"""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from sogrand_sim.runs import run_file
from sogrand_sim.runs.digests import results_of
from sogrand_sim.runs.montecarlo import Point
from sogrand_support.scratch import cache_folder
from sogrand_support.storage import digest, write_text

from . import DATA

RECORD = DATA / "made-by.json"
UNFINISHED = "unfinished"  # stands among the makers of a file until it is whole
SAMPLE_BITS = 2**14  # decoded for a decoder's digest


class Measurement(NamedTuple):
    path: Path
    makers: Callable[[], dict[str, str]]  # today's digest of each
    complete: Callable[[], None]  # measures whatever the file lacks
    is_run: bool = False  # a run's CSV, whose makers are its decoders

    def stale(self, record: Path = RECORD) -> list[str]:
        stored = _read(record).get(self.path.name, {}) if self.path.exists() else {}
        changed = [maker for maker, now in self.makers().items() if stored.get(maker) != now]
        return [*changed, UNFINISHED] if UNFINISHED in stored else changed

    def refresh(self, record: Path = RECORD) -> None:
        """Drop what is stale, and measure it again."""
        makers, stale = self.makers(), self.stale(record)
        if self.is_run and self.path.exists():
            rows = run_file.read(self.path)
            run_file.write(
                self.path, [x for x in rows if x.series.decoder in makers.keys() - stale]
            )
        elif stale:
            self.path.unlink(missing_ok=True)
        # The makers are recorded first, so that an interrupted run keeps the rows that it made.
        self._record(record, makers | {UNFINISHED: "yes"})
        if self.is_run or not self.path.exists():
            self.complete()
        self._record(record, makers)

    def _record(self, record: Path, makers: dict[str, str]) -> None:
        with FileLock(cache_folder() / "made-by.lock"):  # two measurements may run side by side
            whole = _read(record) | {self.path.name: makers}
            write_text(record, json.dumps(whole, indent=1, sort_keys=True) + "\n")


def _read(record: Path) -> dict[str, dict[str, str]]:
    return json.loads(record.read_text()) if record.exists() else {}


def output_digest(point: Point) -> str:
    """Of the point's first few frames, and of all that the decoder makes of them."""
    code = point.link.structure.endless
    fewest = code.map.span // code.depth + 2 if code else 4  # a stream must get past its opening
    _, llr, out = point.decode(0, max(SAMPLE_BITS // point.link.n, fewest))
    if point.decoder.entry.own_code:
        # Where Sionna's min-sum fails, its bits hang on rounding, which differs between processors.
        arrays = [out.bits[out.ok], out.ok, out.half_iterations, out.queries]
    else:
        arrays = results_of(out)
    parts = (x.tobytes() for x in (llr, *arrays))
    return digest([point.series.link, point.series.settings, *parts])


def decoder_digests(points: Iterable[Point]) -> dict[str, str]:
    return {point.decoder.name: output_digest(point) for point in points}


def run_measurement(path: Path, samples: Sequence[Point], run: Callable[[], None]) -> Measurement:
    """`samples` has a point for each decoder, at an Eb/N0 where it has work to do."""
    return Measurement(path, partial(decoder_digests, samples), run, is_run=True)


def refresh_all(measurements: Iterable[Measurement]) -> None:
    """Those whose files the command line names, without their suffixes; or else all."""
    by_name = {each.path.stem: each for each in measurements}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        sys.exit(f"there is no {unknown.pop()} here, only {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        print(name, flush=True)
        by_name[name].refresh()
