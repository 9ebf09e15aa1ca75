"""What every block of the design is."""

from amaranth.lib import wiring


class Block(wiring.Component):
    resets = True  # whether its Verilog module has a reset port

    # Amaranth would warn of a block that was made only to be asked its latency.
    _MustUse__silence = True
