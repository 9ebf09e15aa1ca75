// A self-checking bench for @{name}_decoder. The expected values come from the Python model.
// It prints PASS, or stops with the first difference. Every stream stalls at random.
module @{name}_tb;
  localparam FRAMES = @frames, LLR_BEATS = @llr_beats, DATA_BEATS = @data_beats, WRITES = @writes;
  localparam LLR_BITS = @llr_bits, DATA_BITS = @data_bits, KEEP_BITS = DATA_BITS / 8;
  localparam LLR_LAST = LLR_BITS + LLR_BITS / 8;

  reg [LLR_LAST:0] llrs[0:LLR_BEATS-1];  // {tlast, tkeep, tdata}
  reg [DATA_BITS+KEEP_BITS:0] results[0:DATA_BEATS-1];  // {tlast, tkeep, tdata}
  reg [31:0] controls[0:FRAMES-1], statuses[0:FRAMES-1];
  reg [43:0] writes[0:WRITES-1];  // {offset, value}
  integer llr = 0, control = 0, result = 0, status = 0, write = 0, clock = 0;

  reg aclk = 0, aresetn = 0;
  reg llr_valid = 0, control_valid = 0, data_ready = 0, status_ready = 0, write_valid = 0;
  reg writing = 0;
  wire llr_ready, control_ready, data_valid, data_last, status_valid;
  wire status_last@status_last;
  wire awready, wready, bvalid, arready, rvalid, irq;
  wire [1:0] bresp, rresp;
  wire [DATA_BITS-1:0] data;
  wire [KEEP_BITS-1:0] keep;
  wire [31:0] status_word, rdata;
  // Like many sources, these are unknown while they are not valid.
  wire [LLR_LAST:0] llr_beat = llr_valid ? llrs[llr] : {LLR_LAST + 1{1'bx}};
  wire [31:0] control_word = control_valid ? controls[control] : 32'bx;
  wire [43:0] write_word = write_valid ? writes[write] : 44'bx;

  @{name}_decoder decoder (
      .aclk(aclk), .aresetn(aresetn),@optional_ports
      .s_axis_llr_tdata(llr_beat[LLR_BITS-1:0]), .s_axis_llr_tlast(llr_beat[LLR_LAST]),
      .s_axis_llr_tvalid(llr_valid), .s_axis_llr_tready(llr_ready),
      .s_axis_ctrl_tdata(control_word),
      .s_axis_ctrl_tvalid(control_valid), .s_axis_ctrl_tready(control_ready),
      .m_axis_data_tdata(data), .m_axis_data_tkeep(keep), .m_axis_data_tlast(data_last),
      .m_axis_data_tvalid(data_valid), .m_axis_data_tready(data_ready),
      .m_axis_status_tdata(status_word),
      .m_axis_status_tvalid(status_valid), .m_axis_status_tready(status_ready),
      .s_axil_awaddr(write_word[43:32]), .s_axil_awvalid(write_valid), .s_axil_awready(awready),
      .s_axil_wdata(write_word[31:0]), .s_axil_wstrb(4'hf),
      .s_axil_wvalid(write_valid), .s_axil_wready(wready),
      .s_axil_bresp(bresp), .s_axil_bvalid(bvalid), .s_axil_bready(1'b1),
      .s_axil_araddr(12'b0), .s_axil_arvalid(1'b0), .s_axil_arready(arready),
      .s_axil_rdata(rdata), .s_axil_rresp(rresp), .s_axil_rvalid(rvalid), .s_axil_rready(1'b1),
      .irq(irq)
  );

  initial forever #5 aclk = !aclk;
  wire configured = write == WRITES;
  wire llr_taken = llr_valid && llr_ready, control_taken = control_valid && control_ready;
  reg [31:0] dice = 1;

  always @@(posedge aclk) begin
    clock <= clock + 1;
    dice <= dice * 1664525 + 1013904223;
    aresetn <= clock > 0;
    if (clock == @patience) $fatal(1, "FAIL: the decoder stopped, after %0d frames", status);
    if (!aresetn) begin
      if ({llr_ready, control_ready, data_valid, status_valid, awready, bvalid, arready} !== 0)
        $fatal(1, "FAIL: a ready or a valid is not low in the reset");
    end else begin
      if (^{llr_ready, control_ready, data, keep, data_last, data_valid, status_word, status_valid,
            awready, wready, bresp, bvalid, arready, rdata, rresp, rvalid, irq} === 1'bx)
        $fatal(1, "FAIL: an output is unknown at clock %0d", clock);

      if (!configured && !writing) {writing, write_valid} <= 2'b11;
      if (awready) write_valid <= 0;
      if (bvalid) begin
        if (bresp != 0) $fatal(1, "FAIL: the write %h was refused", writes[write]);
        write <= write + 1;
        writing <= 0;
      end

      if (llr_taken) llr <= llr + 1;
      if (llr_taken || !llr_valid)
        llr_valid <= configured && llr + (llr_taken ? 1 : 0) < LLR_BEATS && dice[31:30] != 0;
      if (control_taken) control <= control + 1;
      if (control_taken || !control_valid)
        control_valid <= control + (control_taken ? 1 : 0) < FRAMES && dice[29:26] == 0;

      data_ready <= dice[25:24] != 0;
      if (data_valid && data_ready) begin
        if (result == DATA_BEATS || {data_last, keep, data} !== results[result])
          $fatal(1, "FAIL: beat %0d is %h, not %h", result, {data_last, keep, data}, results[result]);
        result <= result + 1;
      end
      status_ready <= dice[23:21] == 0;
      if (status_valid && status_ready) begin
        if (status == FRAMES || {status_last, status_word} !== {1'b1, statuses[status]})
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
