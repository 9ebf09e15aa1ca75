"""The datasheet's reports: `make datasheet`. Delete a report to have it measured again."""

import os
import sys
from typing import Any

import sogrand

from . import DATA

MAIN = {"code": "ebch-32-26", "frames": 5000}
PROFILES = ("compact", "balanced", "fast")
# For the paper's other codes, an Eb/N0 where the BLER is under 1e-3, as the main one's is at 3 dB.
CODES = {
    "ebch-16-11": 3.25,
    "ebch-16-7": 3.0,
    "crc-25-15-2b9": 2.25,
    "ebch-32-21": 1.75,
    "ebch-64-57": 3.0,
}
REPORTS: dict[str, dict[str, Any]] = {
    **{profile: MAIN | {"profile": profile} for profile in PROFILES},
    "programmable": MAIN | {"programmable": True},
    "block": MAIN | {"structure": "block"},
    "gldpc": MAIN | {"structure": "gldpc"},
    **{code: {"code": code, "ebn0": ebn0} for code, ebn0 in CODES.items()},
    **{
        f"{code}-fast": {"code": code, "ebn0": CODES[code], "profile": "fast", "route": False}
        for code in ("crc-25-15-2b9", "ebch-32-21")
    },
    "xc7": MAIN | {"target": "xc7"},
    "asic": MAIN | {"target": "asic"},
}
if "LIBERTY" in os.environ:
    REPORTS["liberty"] = REPORTS["asic"] | {"liberty": os.environ["LIBERTY"]}

if __name__ == "__main__":
    for name in sys.argv[1:] or REPORTS:
        if not (path := DATA / f"synth-{name}.json").exists():
            sogrand.synth(out=path, verbose=True, **REPORTS[name])
