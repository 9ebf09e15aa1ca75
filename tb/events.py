"""Functional coverage: what the benches must have made happen."""

import numpy as np

from sogrand_model import fixed
from sogrand_model.search import prefixes

EVENTS = (
    "saturation: input", "saturation: cost", "saturation: extrinsic", "saturation: APP",
    "tie: in the sorter", "tie: at the sorter's end", "tie: in the list", "no codeword found",
    "a word falls off the list", "the missed mass outweighs no noise",
    "stop: checks pass", "stop: limit reached", "short frame", "long frame",
    "stall: s_axis_llr not ready", "stall: s_axis_ctrl not ready", "stall: m_axis_data not ready",
    "stall: m_axis_status not ready", "stall: gap in a frame", "stall: control word late",
)  # fmt: skip
ROWS = 4  # of a frame's first pass are looked at


def word_events(config, frame):
    widths, part = config.widths, config.components[0]
    top = 2 ** (widths.llr_bits - 1)
    for given in frame.reshape(-1, part.code.n)[: 0 if part.code.is_parity else ROWS]:
        q = np.clip(given, -top, top - 1)
        order, m = fixed.least_reliable(q, part), fixed.magnitude(q)
        parity = int((q < 0).sum() % 2) if part.code.even else None
        found = [fixed.try_prefix(q, order, p, part) for p in prefixes(part.search, parity)]
        words, missed = fixed.accumulate(q, part, widths)
        e = fixed.extrinsic(q, words, missed, part, widths)
        happened = {
            "saturation: input": (q != given).any(),
            "saturation: cost": any(word and word.cost >= widths.max_cost for word in found),
            "saturation: extrinsic": (
                abs(e) * part.alphas[0] > 16 * (widths.max_extrinsic + 1)
            ).any(),
            "saturation: APP": (m + e >= 2 ** (widths.app_bits - 1)).any(),
            "tie: in the sorter": len(set(m[order])) < len(order),
            "tie: at the sorter's end": (m <= m[order[-1]]).sum() > len(order),
            "tie: in the list": len({word.cost for word in words}) < len(words),
            "no codeword found": not words,
            "a word falls off the list": len(fixed.codewords(q, order, part, widths)) > len(words),
            "the missed mass outweighs no noise": missed < 0,
        }
        yield from (name for name, hit in happened.items() if hit)
