"""The points plotted in the paper (Yuan, Médard, Galligan and Duffy), which `data/` holds."""

import csv
from collections import defaultdict
from functools import cache
from importlib import resources

Points = list[tuple[float, float]]


@cache
def _rows(name: str) -> list[dict[str, str]]:
    text = resources.files(__package__).joinpath("data", name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def curves(figure: int, metric: str) -> dict[str, Points]:
    """(Eb/N0, value) by our name for the decoder."""
    found = defaultdict(list)
    for row in _rows("curves.csv"):
        if (int(row["figure"]), row["metric"]) == (figure, metric):
            decoder = "float" if row["decoder"] == "sogrand" else row["decoder"]
            found[decoder].append((float(row["ebn0_db"]), float(row["value"])))
    return dict(found)


def figure_of(n: int, k: int, channel: str) -> int | None:
    """The figure, if any, that shows codes of this size on this channel."""
    for row in _rows("curves.csv"):
        if (int(row["n"]), int(row["k"]), row["channel"]) == (n, k, channel):
            return int(row["figure"])
    return None


def calibration(figure: int, n: int, k: int, estimate: str) -> Points:
    """(predicted, observed) error rates."""
    wanted = (str(figure), str(n), str(k), estimate)
    return [
        (float(row["predicted"]), float(row["observed"]))
        for row in _rows("calibration.csv")
        if (row["figure"], row["n"], row["k"], row["estimate"]) == wanted
    ]
