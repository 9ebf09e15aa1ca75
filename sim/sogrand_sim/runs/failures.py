"""Failing frames, saved in a form that `sogrand decode` reads."""

import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, SograndWarning
from sogrand_support.storage import PathLike, check_output, whole_file

from ..channels.link import Link, as_transmitted
from .curves import Curve
from .montecarlo import Point

LABELS = ("decoder", "ebn0_db", "seed", "frame")
KEYS = ("llr", "sent", *LABELS)
MAX_LLRS = 2**25


class FailureFile:
    """This file grows as a run is resumed or extended, up to `MAX_LLRS`."""

    def __init__(self, path: PathLike, link: Link) -> None:
        self.path = check_output(path)
        self.link = link
        self.arrays: dict[str, NDArray[Any]] = {}
        if self.path.exists():
            try:
                with np.load(self.path) as saved:
                    ours = str(saved["link"]) == link.identity
                    self.arrays = {key: saved[key] for key in KEYS}
            except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
                ours = False
            if not ours:
                raise SograndError(
                    f"{path} is not failures of this code and channel: choose another "
                    "--save-failures"
                )

    def add(self, point: Point, numbers: list[int]) -> None:
        """Add these frames, unless the file has them. A frame is made again from its number."""
        held = list(zip(*(self.arrays.get(key, ()) for key in LABELS), strict=True))
        known = set(held)
        labels = [(point.decoder.name, point.ebn0_db, point.seed, number) for number in numbers]
        labels = [label for label in labels if label not in known]
        structure = self.link.structure
        labels = labels[: max(MAX_LLRS // structure.n - len(held), 0)]
        if not labels or point.decoder.entry.own_code:
            return
        frames = [self.link.frames(point.ebn0_db, point.seed, label[3], 1) for label in labels]
        _, sent, llr = map(np.vstack, zip(*frames, strict=True))
        arrays = {"llr": as_transmitted(structure, llr), "sent": as_transmitted(structure, sent)}
        arrays |= zip(LABELS, map(np.array, zip(*labels, strict=True)), strict=True)
        if held:
            arrays = {key: np.concatenate([self.arrays[key], arrays[key]]) for key in KEYS}
        with whole_file(self.path) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, link=self.link.identity, **arrays)
        self.arrays = arrays  # last, so that a call which was interrupted can be made again

    def warn_of_missing(self, points: Sequence[Point], curves: Sequence[Curve]) -> None:
        """Say why, if there is no file or it lacks some of the failures that these curves count."""
        wanted = {(x.decoder.name, x.ebn0_db) for x in points if not x.decoder.entry.own_code}
        errors = sum(
            counts.block_errors
            for curve in curves
            for ebn0, counts in curve.points.items()
            if (curve.series.decoder, ebn0) in wanted
        )
        held = list(zip(*(self.arrays.get(key, ()) for key in LABELS[:2]), strict=True))
        saved = sum(label in wanted for label in held)
        if saved < errors:
            full = len(held) >= MAX_LLRS // self.link.structure.n
            cause = "the others were counted earlier, and a run without --out finds them again"
            found = f"has {saved:,} of the run's {errors:,} failures: "
            found += "it is full" if full else cause
        elif not held:
            found = "was not written, since no frame of this code failed"
        else:
            return
        warnings.warn(f"{self.path} {found}", SograndWarning, stacklevel=3)
