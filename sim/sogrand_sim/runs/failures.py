"""Failing frames, saved in a form that `sogrand decode` reads."""

import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError
from sogrand_support.storage import PathLike, check_output, whole_file

from ..channels.link import Link, as_transmitted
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
