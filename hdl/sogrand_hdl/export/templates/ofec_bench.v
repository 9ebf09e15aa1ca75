// A self-checking bench for @{name}_decoder. The expected values come from the Python model.
// It prints PASS, or stops with the first difference. Every stream stalls at random.
module @{name}_tb;
  localparam FRAMES = @frames, LLR_BEATS = @llr_beats, DATA_BEATS = @data_beats;
  localparam LLR_BITS = @llr_bits, DATA_BITS = @data_bits;

  reg [LLR_BITS-1:0] llrs[0:LLR_BEATS-1];
  reg [DATA_BITS-1:0] results[0:DATA_BEATS-1];
  reg [31:0] statuses[0:FRAMES-1];
  integer llr = 0, result = 0, status = 0, clock = 0;

  reg aclk = 0, aresetn = 0;
  reg llr_valid = 0, data_ready = 0, status_ready = 0;
  wire llr_ready, data_valid, data_last, status_valid, status_last;
  wire awready, wready, bvalid, arready, rvalid, irq;
  wire [1:0] bresp, rresp;
  wire [DATA_BITS-1:0] data;
  wire [31:0] status_word, rdata;
  // Like many sources, this is unknown while it is not valid.
  wire [LLR_BITS:0] llr_beat = llr_valid ? {llr == LLR_BEATS - 1, llrs[llr]} : {LLR_BITS + 1{1'bx}};

  @{name}_decoder decoder (
      .aclk(aclk), .aresetn(aresetn),
      .s_axis_llr_tdata(llr_beat[LLR_BITS-1:0]), .s_axis_llr_tlast(llr_beat[LLR_BITS]),
      .s_axis_llr_tvalid(llr_valid), .s_axis_llr_tready(llr_ready),
      .m_axis_data_tdata(data), .m_axis_data_tlast(data_last),
      .m_axis_data_tvalid(data_valid), .m_axis_data_tready(data_ready),
      .m_axis_status_tdata(status_word), .m_axis_status_tlast(status_last),
      .m_axis_status_tvalid(status_valid), .m_axis_status_tready(status_ready),
      .s_axil_awaddr(12'b0), .s_axil_awvalid(1'b0), .s_axil_awready(awready),
      .s_axil_wdata(32'b0), .s_axil_wstrb(4'hf), .s_axil_wvalid(1'b0), .s_axil_wready(wready),
      .s_axil_bresp(bresp), .s_axil_bvalid(bvalid), .s_axil_bready(1'b1),
      .s_axil_araddr(12'b0), .s_axil_arvalid(1'b0), .s_axil_arready(arready),
      .s_axil_rdata(rdata), .s_axil_rresp(rresp), .s_axil_rvalid(rvalid), .s_axil_rready(1'b1),
      .irq(irq)
  );

  initial forever #5 aclk = !aclk;
  wire llr_taken = llr_valid && llr_ready;
  reg [31:0] dice = 1;

  always @@(posedge aclk) begin
    clock <= clock + 1;
    dice <= dice * 1664525 + 1013904223;
    aresetn <= clock > 0;
    if (clock == @patience) $fatal(1, "FAIL: the decoder stopped, after %0d frames", status);
    if (!aresetn) begin
      if ({llr_ready, data_valid, status_valid, awready, bvalid, arready} !== 0)
        $fatal(1, "FAIL: a ready or a valid is not low in the reset");
    end else begin
      if (^{llr_ready, data_valid, status_valid, awready, wready, bresp, bvalid, arready, rdata,
            rresp, rvalid, irq} === 1'bx)
        $fatal(1, "FAIL: an output is unknown at clock %0d", clock);

      if (llr_taken) llr <= llr + 1;
      if (llr_taken || !llr_valid)
        llr_valid <= llr + (llr_taken ? 1 : 0) < LLR_BEATS && dice[31:29] != 0;

      data_ready <= dice[25:24] != 0;
      if (data_valid && data_ready) begin
        if (result == DATA_BEATS || {data_last, data} !== {result == DATA_BEATS - 1, results[result]})
          $fatal(1, "FAIL: beat %0d is %h, not %h", result, data, results[result]);
        result <= result + 1;
      end
      status_ready <= dice[23:21] == 0;
      if (status_valid && status_ready) begin
        if (status == FRAMES || {status_last, status_word} !== {status == FRAMES - 1, statuses[status]})
          $fatal(1, "FAIL: status %0d is %h, not %h", status, status_word, statuses[status]);
        status <= status + 1;
      end

      if (result == DATA_BEATS && status == FRAMES) begin
        $display("PASS: %0d frames in %0d clocks", FRAMES, clock);
        $finish;
      end
    end
  end

  initial begin
@vectors
  end
endmodule
