"""Sweep Eb/N0 on the board, into a run that `sogrand plot` draws."""

import json
import time
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from sogrand import SograndError
from sogrand_model.config import FixedConfig
from sogrand_model.families import by_name
from sogrand_model.search import query_count
from sogrand_model.settings import Settings
from sogrand_model.structure import Structure
from sogrand_sim.channels.channel import Awgn
from sogrand_sim.runs.counts import Counts
from sogrand_sim.runs.rows import Row, Series
from sogrand_sim.runs.run_file import open_run

from . import twin
from .connection import Connection
from .design import LLR_BITS, Design, Read, Write
from .payloads import COUNTS

# Each batch is a row of the run, and starts from its own seeds. Starting one and reading its counts
# take 29 round trips, or half a second behind an FTDI chip, so the largest is several seconds long.
FIRST_BATCH = 100
LARGEST_BATCH = 1_000_000
STALLED = 5.0  # seconds without a frame
POLL = 0.02


def next_batch(frames_so_far: int, most_frames: int, k: int) -> int:
    """Return the next batch's size. It doubles the frames, so few are run past the last error."""
    largest = min(LARGEST_BATCH, (2**32 - 1) // k)  # the board counts wrong bits in 32 bits
    return min(max(frames_so_far, FIRST_BATCH), largest, most_frames - frames_so_far)


def sweep(
    port: str, design: Design, ebn0: list[float], errors: int, frames: int, seed: int, out: Path
) -> dict[float, Counts]:
    """Run each point to so many errors or frames, after those that `out` already has."""
    config = FixedConfig.of(Structure(by_name(design.code)), Settings(llr_bits=LLR_BITS))
    structure = config.structure
    settings = json.dumps(config.settings, sort_keys=True)
    link = f"board {design.number:08x}"
    series = Series("board", structure.name, structure.n, structure.k, Awgn().name, link, settings)
    totals = {}
    with open_run(out) as run:
        run.check(series, seed)
        try:
            with Connection(port, design) as board:
                for ebn0_db in ebn0:
                    total, first = run.so_far(series, ebn0_db)
                    set_channel(board, config, ebn0_db)
                    with tqdm(desc=f"{ebn0_db:g} dB", unit=" frames", leave=False) as bar:
                        while total.block_errors < errors and total.frames < frames:
                            size = next_batch(total.frames, frames, structure.k)
                            _show(bar, total, errors, frames, size)
                            start_batch(board, twin.seeds(seed, ebn0_db, first), size)
                            counts = _finish(board, config, size, bar.update)
                            run.add(Row(series, seed, ebn0_db, first, counts))
                            total += counts
                            first += size
                    totals[ebn0_db] = total
        except SograndError as error:
            kept = f"; the counts so far are in {out}" if run.rows else ""
            raise SograndError(f"{error}{kept}") from None
    return totals


def _show(bar: "tqdm[None]", total: Counts, errors: int, frames: int, batch: int) -> None:
    likely = total.frames * errors // total.block_errors if total.block_errors else frames
    bar.total = max(min(likely, frames), total.frames + batch)
    bar.n = total.frames
    bar.set_postfix_str(f"{total.block_errors} errors")


def set_channel(board: Connection, config: FixedConfig, ebn0_db: float) -> None:
    """The thresholds are in RAM, so they last from batch to batch."""
    structure = config.structure
    ascending = twin.thresholds(ebn0_db, structure.k / structure.n, config.widths.step)
    for node, word in twin.as_tree(ascending).items():
        board.write(Write.THRESHOLDS + node, word)


def start_batch(board: Connection, states: twin.Words, frames: int) -> None:
    board.write(Write.STOP, 0)
    for place, word in enumerate(states.ravel().tolist()):
        board.write(Write.SEEDS + place, word)
    board.write(Write.START, frames)


def _finish(
    board: Connection, config: FixedConfig, frames: int, progress: Callable[[int], object]
) -> Counts:
    start = moved = time.monotonic()
    done = 0
    while (now := board.read(Read.FRAMES)) != frames:
        if now > done:
            progress(now - done)
            done = now
            moved = time.monotonic()
        if not done <= now < frames or time.monotonic() - moved > STALLED:
            raise SograndError(f"the board stopped at frame {now} of {frames}: was it reset?")
        time.sleep(POLL)
    counts = {name.name.lower(): board.read(name) for name in COUNTS}
    if board.read(Read.FRAMES) != frames:
        raise SograndError("the board lost its counts as they were read: was it reset?")
    part = config.components[0]
    in_parallel = counts["half_iterations"] * query_count(part.code, part.search)
    return Counts(
        **counts,
        queries=in_parallel * part.code.n,
        parallel_queries=in_parallel,
        seconds=time.monotonic() - start,
    )
