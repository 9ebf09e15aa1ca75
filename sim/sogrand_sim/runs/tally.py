"""A point's counts on their way from the workers to the files."""

from dataclasses import replace

from .counts import Counts
from .failures import FailureFile
from .montecarlo import Batch, Point
from .rows import Row
from .run_file import RunFile

MAX_FAILURES = 10_000


class Tally:
    """This adds up a point's batches, in frame order, after the rows that the run holds.

    An interrupt may fall on any line. So the counts and the frames that they are of change
    together, as one `Row`, and a `save` that was broken off may be called again.
    """

    def __init__(
        self, point: Point, digest: str, run: RunFile, failures: FailureFile | None
    ) -> None:
        self.point = point
        self.run = run
        self.failures = failures
        self.failing: list[int] = []  # the numbers of frames
        self.total, end = run.so_far(point.series, point.ebn0_db)
        source = point.decoder.source
        self.unsaved = Row(point.series, point.seed, point.ebn0_db, end, Counts(), digest, source)

    @property
    def next_frame(self) -> int:
        return self.unsaved.end

    def add(self, batch: Batch, most_errors: float) -> Counts:
        """Count the batch, up to the error that brings the total to `most_errors`."""
        counts = batch.until(most_errors - self.total.block_errors)
        room = min(counts.block_errors, MAX_FAILURES - len(self.failing))
        self.failing += (self.next_frame + batch.failing[:room]).tolist()
        self.unsaved = replace(self.unsaved, counts=self.unsaved.counts + counts)
        self.total += counts
        return counts

    def save(self) -> None:
        row = self.unsaved
        if not row.counts.frames:
            return
        # The failures go first, since the frames of a saved row are never run again.
        if self.failures:
            self.failures.add(self.point, self.failing)
        self.run.add(row)
        self.unsaved = replace(row, first_frame=row.end, counts=Counts())
