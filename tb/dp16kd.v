// The ECP5's block RAM, in the modes that Yosys gives this design. Yosys ships only its ports.
// Both sides share a clock, an output register takes every clock, and nothing is read while it
// is written.
module block_ram #(parameter WIDTH_A = 18, WIDTH_B = 18, REGISTERED = 0) (
    input clock, enable_a, enable_b, write_a, write_b,
    input [13:0] address_a, address_b,
    input [17:0] in_a, in_b,
    output [17:0] out_a, out_b
);
  // Rows of two 9-bit bytes. Widths under 9 leave out each byte's last bit.
  reg cells[0:18431];
  function integer place(input integer width, input [13:0] address, input integer i);
    integer narrow;
    begin
      narrow = address / width * width + i;
      place = width >= 9 ? address / (width / 9 * 8) * width + i : narrow / 8 * 9 + narrow % 8;
    end
  endfunction

  // A 36-bit word takes the data pins of both sides. From 18 bits up, low address bits enable bytes.
  wire [35:0] wide_in = {in_b, in_a};
  reg [35:0] read_a, read_b;
  wire [35:0] read = WIDTH_B == 36 ? read_b : {read_b[17:0], read_a[17:0]};
  reg [35:0] output_register;
  always @(posedge clock) output_register <= read;
  assign {out_b, out_a} = REGISTERED ? output_register : read;
  integer i;
  always @(posedge clock) begin
    for (i = 0; i < WIDTH_A; i++) if (enable_a) read_a[i] <= cells[place(WIDTH_A, address_a, i)];
    for (i = 0; i < WIDTH_B; i++) if (enable_b) read_b[i] <= cells[place(WIDTH_B, address_b, i)];
    for (i = 0; i < WIDTH_A; i++)
      if (enable_a && write_a && (WIDTH_A < 18 || address_a[i/9]))
        cells[place(WIDTH_A, address_a, i)] = wide_in[i];
    for (i = 0; i < WIDTH_B; i++)
      if (enable_b && write_b && (WIDTH_B < 18 || address_b[i/9]))
        cells[place(WIDTH_B, address_b, i)] = in_b[i%18];
  end
endmodule
