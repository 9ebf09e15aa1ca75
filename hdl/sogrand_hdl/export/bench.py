"""The exported Verilog bench has the model's vectors in it."""

from dataclasses import replace

import numpy as np

from sogrand_model.config import FixedConfig

from ..block import wires_of
from ..core import Core, latency
from ..design import Design
from ..ports.beats import Beats
from ..ports.register_map import BY_NAME, setup_writes
from .stimuli import tour
from .template import fill

# The bench's side of the ports that not every core has.
OPTIONAL_PORTS = {
    "s_axis_llr_tkeep": "llr_beat[LLR_BITS+:LLR_BITS/8]",
    "s_axis_ctrl_tlast": "1'b1",
    "m_axis_status_tlast": "status_last",
}


def beat_words(frame: Beats) -> list[int]:
    """Returns each beat as {tlast, tkeep, tdata}."""
    words = []
    for i, (data, keep) in enumerate(zip(*frame, strict=True), 1):
        flags = np.packbits([*keep, i == len(frame.data)], bitorder="little")
        words.append(int.from_bytes(data.tobytes() + flags.tobytes(), "little"))
    return words


def vectors_of(arrays: dict[str, tuple[int, list[int]]]) -> str:
    """Returns the Verilog that fills arrays, each of which is given as its width and its values."""
    return "\n".join(
        f"    {name}[{i}] = {width}'h{value:x};"
        for name, (width, values) in arrays.items()
        for i, value in enumerate(values)
    )


def bench(design: Design, config: FixedConfig) -> str:
    rng = np.random.default_rng(0)
    configs = design.modes if len(design.modes) > 1 else [config]
    tours = [
        [(replace(request, mode=mode), each) for request in tour(each, rng)]
        for mode, each in enumerate(configs)
    ]
    # The modes take turns, and share the tour's frames.
    frames = [tours[i % len(tours)][i] for i in range(len(tours[0]))]
    requests = [request for request, _ in frames]
    answers = [request.answer(design, each) for request, each in frames]
    llr_bits, data_bits = (8 * design.beat * x for x in (design.llr_bytes, design.result_bytes))
    # The frames come back to back, so a core that kept up would cut some short.
    writes = [*setup_writes(design, config), (BY_NAME["KEEP_UP"].offset, 0)]
    llrs = [word for request, each in frames for word in beat_words(request.llrs(design, each))]
    results = [word for answer in answers for word in beat_words(answer.results)]
    arrays = {
        "writes": (44, [offset << 32 | value for offset, value in writes]),
        "controls": (32, [request.control for request in requests]),
        "statuses": (32, [answer.status for answer in answers]),
        "llrs": (llr_bits + llr_bits // 8 + 1, llrs),
        "results": (data_bits + data_bits // 8 + 1, results),
    }
    ports = [name for _, name, _ in wires_of(Core(design)) if name in OPTIONAL_PORTS]
    worst = latency(design, 2 * max(config.iterations, 3))
    return fill(
        "bench.v",
        name=design.name,
        frames=len(requests),
        writes=len(writes),
        vectors=vectors_of(arrays),
        llr_beats=len(llrs),
        data_beats=len(results),
        llr_bits=llr_bits,
        data_bits=data_bits,
        optional_ports="".join(f"\n      .{name}({OPTIONAL_PORTS[name]})," for name in ports),
        status_last="" if "m_axis_status_tlast" in ports else " = 1'b1",
        patience=len(requests) * (worst + 200) + 8 * (len(llrs) + len(writes)),
    )
