"""gr-satellites finds and descrambles our frames. Run it with Debian's Python, which has it:

    /usr/bin/python3 gr_satellites.py SOFT.f32 FRAMES BITS FOUND.u8

The frames have `--marker ccsds --scrambler ccsds-8`.
SOFT.f32 has positive for 1, as GNU Radio does. FOUND.u8 gets a byte for each bit of each frame.
"""

import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, pdu
from satellites.hier.ccsds_descrambler import ccsds_descrambler
from satellites.hier.sync_to_pdu import sync_to_pdu

# gr-satellites 4.4 looks for these where GNU Radio had them before 3.10.
blocks.byte_t = gr.types.byte_t
blocks.tagged_stream_to_pdu = pdu.tagged_stream_to_pdu
blocks.pdu_to_tagged_stream = pdu.pdu_to_tagged_stream

soft, count, length, found = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
flowgraph = gr.top_block()
# A flowgraph that ends drops the frames on their way, so the file repeats until all have come.
source = blocks.file_source(gr.sizeof_float, soft, repeat=True)
search = sync_to_pdu(packlen=length, sync=f"{0x1ACFFC1D:032b}", threshold=3)
descrambler, frames = ccsds_descrambler(), blocks.message_debug()
flowgraph.connect(source, digital.binary_slicer_fb(), search)
flowgraph.msg_connect((search, "out"), (descrambler, "in"))
flowgraph.msg_connect((descrambler, "out"), (frames, "store"))
flowgraph.start()
while frames.num_messages() < count:
    time.sleep(0.01)
flowgraph.stop()
flowgraph.wait()
messages = (frames.get_message(i) for i in range(count))
np.unpackbits(np.array([pmt.u8vector_elements(pmt.cdr(x)) for x in messages], np.uint8)).tofile(
    found
)
