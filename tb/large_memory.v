// For tb/equivalence.py: a rule for Yosys's techmap, which makes a large memory a black box.
//
// The box offers any address, and any word as what is stored there. Both sides must give it the
// same word back after their writes, and read the same addresses. So two memories that have the
// same contents keep them, at a cost that does not grow with their depth.
(* techmap_celltype = "$mem_v2" *)
module large_memory (
    RD_CLK, RD_EN, RD_ARST, RD_SRST, RD_ADDR, RD_DATA, WR_CLK, WR_EN, WR_ADDR, WR_DATA
);
  parameter MEMID = "", SIZE = 1, OFFSET = 0, ABITS = 1, WIDTH = 1, INIT = 0;
  parameter RD_PORTS = 1, RD_CLK_ENABLE = 0, RD_CLK_POLARITY = 0, RD_TRANSPARENCY_MASK = 0;
  parameter RD_COLLISION_X_MASK = 0, RD_WIDE_CONTINUATION = 0, RD_CE_OVER_SRST = 0;
  parameter RD_ARST_VALUE = 0, RD_SRST_VALUE = 0, RD_INIT_VALUE = 0;
  parameter WR_PORTS = 1, WR_CLK_ENABLE = 0, WR_CLK_POLARITY = 0, WR_PRIORITY_MASK = 0;
  parameter WR_WIDE_CONTINUATION = 0;

  input [RD_PORTS-1:0] RD_CLK, RD_EN, RD_ARST, RD_SRST;
  input [RD_PORTS*ABITS-1:0] RD_ADDR;
  output [RD_PORTS*WIDTH-1:0] RD_DATA;
  input [WR_PORTS-1:0] WR_CLK;
  input [WR_PORTS*WIDTH-1:0] WR_EN, WR_DATA;
  input [WR_PORTS*ABITS-1:0] WR_ADDR;

  // Any other kind of memory is left to be expanded.
  wire _TECHMAP_FAIL_ = RD_PORTS != 1 || RD_CLK_ENABLE != 0 || OFFSET != 0 || ABITS > 32
      || WIDTH > 1024 || ~&WR_CLK_ENABLE || ~&WR_CLK_POLARITY;

  wire [31:0] watched;
  wire [1023:0] stored, data;
  wire [WIDTH-1:0] after[0:WR_PORTS];
  assign after[0] = stored[WIDTH-1:0];
  assign RD_DATA = data[WIDTH-1:0];
  genvar i;
  for (i = 0; i < WR_PORTS; i = i + 1) begin : port
    wire hit = WR_ADDR[i*ABITS+:ABITS] == watched[ABITS-1:0];
    wire [WIDTH-1:0] written = hit ? WR_EN[i*WIDTH+:WIDTH] : 0;
    assign after[i+1] = after[i] & ~written | WR_DATA[i*WIDTH+:WIDTH] & written;
  end

  wire [31:0] depth = SIZE, address = RD_ADDR;
  wire [1023:0] word = after[WR_PORTS];
  memory_box _TECHMAP_REPLACE_ (
      .clocks({&WR_CLK, |WR_CLK}), .depth(depth), .address(address), .word(word),
      .watched(watched), .stored(stored), .data(data)
  );
endmodule
