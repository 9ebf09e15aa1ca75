"""These are the files that `sogrand generate --marker` adds to the core's."""

import numpy as np

from ..core import latency
from ..link.receiver import Receiver
from ..link.transmitter import USER, Transmitter
from .bench import beat_words, vectors_of
from .constraints import constraints
from .link_stimuli import payloads, receptions, rough_stream, sent_bytes
from .template import Files, fill
from .verilog import receiver_verilog, to_verilog

FRAMES = 6  # in the bench's stream


def link_files(receiver: Receiver) -> Files:
    design = receiver.design
    files = {"_receiver.v": (receiver_verilog(receiver), "The receiver, with a core of its own")}
    if design.kind == "product":
        block = Transmitter(receiver.sizes.framing)
        verilog = to_verilog(block, "transmitter", design.name, "transmitter_")
        files["_transmitter.v"] = (verilog, "The transmitter")
        files["_link_tb.v"] = (_bench(receiver), "A bench for those two, which prints PASS")
    if receiver.sample_clock:
        files |= {f"_receiver{x}": file for x, file in constraints(sample_clock=True).items()}
    return files


def _bench(receiver: Receiver) -> str:
    design, sizes = receiver.design, receiver.sizes
    framing = sizes.framing
    rng = np.random.default_rng(0)
    burst = payloads(framing, max(len(framing.modes), 2), rng)
    infos = []
    for number, (mode, bits) in enumerate(burst, 1):
        user = USER.const({"mode": mode, "ends_burst": number == len(burst)}).as_value().value
        data = np.packbits(bits, bitorder="little").tolist()
        infos += [user << 9 | (i == len(data)) << 8 | byte for i, byte in enumerate(data, 1)]
    sent = list(sent_bytes(framing, burst))
    samples = rough_stream(sizes, FRAMES, rng)
    expected = receptions(design, framing, samples)
    beats = samples.astype(np.int8).reshape(-1, sizes.beat)
    data_bits = 8 * design.beat * design.result_bytes
    results = [word for each in expected for word in beat_words(each.results)]
    arrays = {
        "infos": (9 + USER.size, infos),
        "sent": (8, sent),
        "samples": (8 * sizes.beat, [int.from_bytes(x.tobytes(), "little") for x in beats]),
        "results": (data_bits + data_bits // 8 + 1, results),
        "statuses": (96, [x.status for x in expected]),
    }
    ports = [".sample_aclk(sample_aclk), .sample_aresetn(aresetn)"] * receiver.sample_clock
    ports += [".m_axis_status_tlast()"] * design.packed
    worst = max(latency(design, x.most_half_iterations, config=x) for x in design.modes)
    return fill(
        "link_bench.v",
        name=design.name,
        **{name: len(values) for name, (_, values) in arrays.items()},
        sample_bits=8 * sizes.beat,
        data_bits=data_bits,
        sample_clock="own_clock" if receiver.sample_clock else "aclk",
        optional_ports="".join(f"\n      {port}," for port in ports),
        patience=20 * len(beats) + len(expected) * worst,
        vectors=vectors_of(arrays),
    )
