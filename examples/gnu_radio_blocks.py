"""Run one of GNU Radio's product code blocks from a file to a file, and print the seconds taken."""

import sys
import time

from gnuradio import blocks, fec, gr

CODE = ([3], [43], 26, 6, 9, 3)  # the polynomials, each axis's k, B and Q
RULES = {"max-log": 1, "log-map": 4}

name, iterations, given, made = sys.argv[1:]
if name == "encoder":
    size = gr.sizeof_char
    block = fec.encoder(fec.tpc_encoder_make(*CODE), size, gr.sizeof_char)
else:
    size = gr.sizeof_float
    decoder = fec.tpc_decoder.make(*CODE, int(iterations), RULES[name])
    block = fec.decoder(decoder, size, gr.sizeof_char)
graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_char, made)
graph.connect(blocks.file_source(size, given), block, sink)
start = time.perf_counter()
graph.run()
sink.close()
print(time.perf_counter() - start)
