// Does a fault change anything at the ports? The faulty core and the sound one get the same random
// traffic for CLOCKS clocks, with stalls, wrong lengths, register accesses and resets.
module miter #(parameter CLOCKS = 1, BEATS = 1, FRAMES = 1, BEAT_BITS = 1, SELECT_BITS = 1);
  localparam DATA_BITS = BEAT_BITS + BEAT_BITS / 8 + 1;
  reg [BEAT_BITS-1:0] frames[0:FRAMES*BEATS-1];
  reg [SELECT_BITS-1:0] mutant;
  initial begin
    $readmemh("frames.hex", frames);
    if (!$value$plusargs("mutant=%d", mutant)) $fatal;
  end

  reg aclk = 0, aresetn = 0, llr_valid = 0, control_valid = 0, write_valid = 0, read_valid = 0;
  reg [3:0] ready = 0, strobe = 0;
  reg [11:0] write_address = 0, read_address = 0;
  reg [31:0] control = 0, write_data = 0;
  integer clock = 0, frame = 0, beat = 0, length = BEATS, stalls[0:5];
  initial forever #1 aclk = !aclk;

  for (genvar i = 0; i < 2; i++) begin : side
    wire [4:0] taken;
    wire [3:0] valid;
    wire [DATA_BITS-1:0] data;
    wire [31:0] status, rdata;
    wire [1:0] bresp, rresp;
    sogrand_decoder core(
        .aclk, .aresetn, .mutant(i ? mutant : 0),
        .s_axis_llr_tdata(frames[frame*BEATS+beat%BEATS]), .s_axis_llr_tlast(beat == length - 1),
        .s_axis_llr_tvalid(llr_valid), .s_axis_llr_tready(taken[0]),
        .s_axis_ctrl_tdata(control), .s_axis_ctrl_tvalid(control_valid), .s_axis_ctrl_tready(taken[1]),
        .m_axis_data_tdata(data[BEAT_BITS-1:0]), .m_axis_data_tkeep(data[DATA_BITS-2:BEAT_BITS]),
        .m_axis_data_tlast(data[DATA_BITS-1]), .m_axis_data_tvalid(valid[0]), .m_axis_data_tready(ready[0]),
        .m_axis_status_tdata(status), .m_axis_status_tvalid(valid[1]), .m_axis_status_tready(ready[1]),
        .s_axil_awaddr(write_address), .s_axil_awvalid(write_valid), .s_axil_awready(taken[2]),
        .s_axil_wdata(write_data), .s_axil_wstrb(strobe), .s_axil_wvalid(write_valid), .s_axil_wready(taken[3]),
        .s_axil_bresp(bresp), .s_axil_bvalid(valid[2]), .s_axil_bready(ready[2]),
        .s_axil_araddr(read_address), .s_axil_arvalid(read_valid), .s_axil_arready(taken[4]),
        .s_axil_rdata(rdata), .s_axil_rresp(rresp), .s_axil_rvalid(valid[3]), .s_axil_rready(ready[3])
    );
    wire [DATA_BITS+76:0] seen = {
      taken, valid, valid[0] ? data : DATA_BITS'(0), valid[1] ? status : 32'b0,
      valid[2] ? bresp : 2'b0, valid[3] ? {rresp, rdata} : 34'b0
    };
  end

  function bit one_in(input integer n);
    return $urandom_range(n - 1) == 0;
  endfunction
  function [11:0] address();
    return one_in(8) ? 12'($urandom) : 12'(4 * $urandom_range(one_in(4) ? 32 : 12));
  endfunction

  always @(posedge aclk) begin
    clock <= clock + 1;
    if (clock % 5000 == 0) foreach (stalls[i]) stalls[i] = one_in(2) ? 1 : one_in(6) ? 300 : 2;
    aresetn <= clock > 0 && !one_in(100000);
    for (int i = 0; i < 4; i++) ready[i] <= one_in(stalls[i]);
    if (!llr_valid || side[0].taken[0]) llr_valid <= one_in(stalls[4] > 2 ? 5 : stalls[4]);
    if (llr_valid && side[0].taken[0]) begin
      beat <= beat == length - 1 ? 0 : beat + 1;
      if (beat == length - 1) begin
        frame <= (frame + 1) % FRAMES;
        length <= one_in(20) ? $urandom_range(1, 3 * BEATS) : BEATS;
      end
    end
    if (!control_valid || side[0].taken[1]) begin
      control_valid <= one_in(stalls[5]);
      control <= $urandom & (one_in(200) ? -1 : ~32'hfc00) | (one_in(4) ? 0 : 32'h10000);
    end
    if (!write_valid || side[0].taken[2]) begin
      {write_valid, strobe, write_address} <= {one_in(200), one_in(8) ? 4'($urandom) : 4'hf, address()};
      write_data <= one_in(50) ? $urandom : one_in(16) ? $urandom_range(7) : 2 * $urandom_range(4);
    end
    if (!read_valid || side[0].taken[4]) {read_valid, read_address} <= {one_in(20), address()};
    if (!aresetn) {llr_valid, control_valid, write_valid, read_valid, beat} <= 0;

    if (aresetn && side[0].seen != side[1].seen || clock == CLOCKS) begin
      $display("%0s after %0d clocks", clock == CLOCKS ? "same" : "different", clock);
      $finish;
    end
  end
endmodule
