"""A watch on the RAMs' contract, which a simulator's own arrays would not mind being broken."""

import re

CLASH = "a RAM is read at the address being written"
WATCH = f"""
  reg was_reset;
  initial was_reset = 0;
  always @(posedge aclk) begin
    if (!sogrand_decoder.aresetn) was_reset <= 1;
    else if (was_reset && read_enable && |write_enable && read_address == write_address) begin
      $display("{CLASH}: %m");
      $fflush;
    end
  end
"""


def watched(verilog):
    """The core's Verilog, printing `CLASH` whenever it happens."""
    text, count = re.subn(
        r"(?s)(\nmodule sogrand_ram_.*?)(\nendmodule)", lambda x: x[1] + WATCH + x[2], verilog
    )
    assert count
    return text
