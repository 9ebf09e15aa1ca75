"""Many frames through the compiled harness, against the `fixed` kernel."""

import numpy as np

from sogrand_hdl.export.stimuli import make_frame
from sogrand_sim.kernels.fixed import FixedKernel

MIX = {"noisy": 0.6, "clean": 0.05, "hopeless": 0.1, "zero": 0.01, "saturated": 0.12, "tied": 0.12}


def mixed_frames(config, count, rng):
    kinds = rng.choice(list(MIX), count, p=list(MIX.values()))
    return np.array([make_frame(config, kind, rng) for kind in kinds], np.int16)


def assert_equals_fixed(rtl, q, isolated=False):
    timed, model = rtl.decode(q, isolated), FixedKernel(rtl.config)(q)
    for name, ours, expected in zip(model._fields, timed.decoded, model, strict=True):
        if ours.ndim > 1:
            ours, expected = ours[:, rtl.carried], expected[:, rtl.carried]
        wrong = np.flatnonzero((ours != expected).reshape(len(q), -1).any(axis=1))
        assert not len(wrong), f"{name} differs on frames {wrong[:10]}"
    return timed
