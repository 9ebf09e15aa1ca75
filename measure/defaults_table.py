"""The table of the hardware's default settings, on codes of several shapes."""

import sogrand
from sogrand_support.tables import markdown

CODES = ("ebch-16-11", "ebch-32-26", "ebch-64-57", "ebch-128-120", "ebch-32-21", "spc-16-15")
MEANINGS = {
    "flips": "The last flips that a step finds. Two need a distance of 5 or more",
    "steps": "T, the prefixes tried for each word. More checks need more",
    "ranks": "K, the least reliable bits of which prefixes are made",
    "list_size": "L, the codewords kept. The others count in M",
    "offset": "Added to the cost of M, to make up for the short cuts in its sum",
    "second_look": "H, the first half-iteration at which a frame can get a second look. 0 is never",
    "doubt": "θ, the size of APP LLR under which a bit is in doubt",
    "settled": "X, the a priori LLR that a settled word gives. 0 decodes every word",
    "alpha": "α, the scale of the extrinsics",
    "boost": "Added to α at first. It saves time",
    "late_boost": "Added to α in a frame that is slow to end",
    "llr_bits": "Codes of high rate work where LLRs are large, and clipping those causes a floor",
    "extrinsic_bits": "With two flips, more would lift a wrong grid out of doubt",
}


def table() -> str:
    settings = [sogrand.info(code)["hardware"] for code in CODES]
    rows = [
        [f"`{name.replace('_', '-')}`", *(f"{each[name]:g}" for each in settings), meaning]
        for name, meaning in MEANINGS.items()
    ]
    return markdown(["setting", *(f"`{code}`" for code in CODES), "notes"], rows)
