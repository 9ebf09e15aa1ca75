"""Arrays into a file of the kind that its name says."""

from pathlib import Path
from typing import Any

import numpy as np

from sogrand_model.errors import SograndError

from .readers.frames import RAW, SUFFIXES
from .readers.source import locate

NAMED = (".npz", ".mat")
DELIMITERS = {".csv": ",", ".txt": " "}


def check_arrays(out: str, source: str, several: bool) -> None:
    from sogrand_model.support.storage import check_output

    path, kinds = check_output(out), NAMED if several else (".npy", *NAMED, *DELIMITERS, *SUFFIXES)
    if path.suffix.lower() not in kinds:
        raise SograndError(f"cannot write {out}: its name must end in {', '.join(kinds)}")
    if path.resolve() == locate(source)[0].resolve():
        raise SograndError(f"{out} is the input: choose another --out")


def write_arrays(out: str, arrays: dict[str, Any]) -> None:
    """Text has a frame on each line."""
    from sogrand_model.support.storage import whole_file

    suffix, first = Path(out).suffix.lower(), next(iter(arrays.values()))
    with whole_file(out) as draft, draft.open("wb") as file:
        if suffix == ".npz":
            np.savez(file, allow_pickle=False, **arrays)
        elif suffix == ".mat":
            import scipy.io

            scipy.io.savemat(file, arrays)
        elif suffix == ".npy":
            np.save(file, first)
        elif suffix in DELIMITERS:
            np.savetxt(file, first.reshape(len(first), -1), "%d", DELIMITERS[suffix])
        else:
            file.write(first.astype(RAW[SUFFIXES[suffix]]).tobytes())
