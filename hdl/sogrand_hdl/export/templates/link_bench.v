// A self-checking bench for @{name}_transmitter and @{name}_receiver. The expected values come from
// the Python model. The samples are noisy, and they jump in level, slip and turn.
// It prints PASS, or stops with the first difference. Every stream stalls at random.
module @{name}_link_tb;
  localparam INFOS = @infos, SENT = @sent, SAMPLES = @samples, RESULTS = @results, FRAMES = @statuses;
  localparam SAMPLE_BITS = @sample_bits, DATA_BITS = @data_bits, KEEP_BITS = DATA_BITS / 8;

  reg [12:0] infos[0:INFOS-1];  // {tuser, tlast, tdata}
  reg [7:0] sent[0:SENT-1];
  reg [SAMPLE_BITS-1:0] samples[0:SAMPLES-1];
  reg [DATA_BITS+KEEP_BITS:0] results[0:RESULTS-1];  // {tlast, tkeep, tdata}
  reg [95:0] statuses[0:FRAMES-1];
  integer info = 0, byte_out = 0, sample = 0, result = 0, status = 0, clock = 0;

  reg aclk = 0, own_clock = 0, aresetn = 0;
  wire sample_aclk = @sample_clock;
  reg info_valid = 0, bits_ready = 0, sample_valid = 0, data_ready = 0, status_ready = 0;
  wire info_ready, bits_valid, bits_last, bad_payload, sample_ready;
  wire data_valid, data_last, status_valid;
  wire [7:0] bits;
  wire [DATA_BITS-1:0] data;
  wire [KEEP_BITS-1:0] keep;
  wire [95:0] status_words;
  // Like many sources, these are unknown while they are not valid.
  wire [12:0] info_beat = info_valid ? infos[info] : 13'bx;
  wire [SAMPLE_BITS-1:0] sample_beat = sample_valid ? samples[sample] : {SAMPLE_BITS{1'bx}};

  @{name}_transmitter transmitter (
      .aclk(aclk), .aresetn(aresetn),
      .s_axis_info_tdata(info_beat[7:0]), .s_axis_info_tlast(info_beat[8]),
      .s_axis_info_tuser(info_beat[12:9]),
      .s_axis_info_tvalid(info_valid), .s_axis_info_tready(info_ready),
      .m_axis_bits_tdata(bits), .m_axis_bits_tlast(bits_last),
      .m_axis_bits_tvalid(bits_valid), .m_axis_bits_tready(bits_ready),
      .bad_payload(bad_payload)
  );

  @{name}_receiver receiver (
      .aclk(aclk), .aresetn(aresetn),@optional_ports
      .s_axis_samples_tdata(sample_beat),
      .s_axis_samples_tvalid(sample_valid), .s_axis_samples_tready(sample_ready),
      .m_axis_data_tdata(data), .m_axis_data_tkeep(keep), .m_axis_data_tlast(data_last),
      .m_axis_data_tvalid(data_valid), .m_axis_data_tready(data_ready),
      .m_axis_status_tdata(status_words),
      .m_axis_status_tvalid(status_valid), .m_axis_status_tready(status_ready),
      .s_axil_awaddr(12'b0), .s_axil_awvalid(1'b0), .s_axil_awready(),
      .s_axil_wdata(32'b0), .s_axil_wstrb(4'hf), .s_axil_wvalid(1'b0), .s_axil_wready(),
      .s_axil_bresp(), .s_axil_bvalid(), .s_axil_bready(1'b1),
      .s_axil_araddr(12'b0), .s_axil_arvalid(1'b0), .s_axil_arready(),
      .s_axil_rdata(), .s_axil_rresp(), .s_axil_rvalid(), .s_axil_rready(1'b1),
      .irq()
  );

  initial forever #5 aclk = !aclk;
  initial forever #7 own_clock = !own_clock;

  reg [31:0] dice = 1;
  wire info_taken = info_valid && info_ready, sample_taken = sample_valid && sample_ready;

  // A gap after each beat keeps the link slow enough for a core that keeps up to cut nothing short.
  always @@(posedge sample_aclk) if (aresetn) begin
    if (sample_taken) sample <= sample + 1;
    if (sample_taken || !sample_valid)
      sample_valid <= sample + (sample_taken ? 1 : 0) < SAMPLES && dice[31:30] == 0;
  end

  always @@(posedge aclk) begin
    clock <= clock + 1;
    dice <= dice * 1664525 + 1013904223;
    aresetn <= clock > 4;
    if (clock == @patience) $fatal(1, "FAIL: the link stopped, after %0d frames", status);
    if (aresetn) begin
      if (^{info_ready, bits_valid, sample_ready, data_valid, status_valid} === 1'bx || bad_payload)
        $fatal(1, "FAIL: an output is unknown, or a payload is bad, at clock %0d", clock);
      if (info_taken) info <= info + 1;
      if (info_taken || !info_valid)
        info_valid <= info + (info_taken ? 1 : 0) < INFOS && dice[29:28] != 0;
      bits_ready <= dice[27:26] != 0;
      if (bits_valid && bits_ready) begin
        if (byte_out == SENT || {bits_last, bits} !== {byte_out == SENT - 1, sent[byte_out]})
          $fatal(1, "FAIL: byte %0d is %h, not %h", byte_out, bits, sent[byte_out]);
        byte_out <= byte_out + 1;
      end

      data_ready <= dice[25:24] != 0;
      if (data_valid && data_ready) begin
        if (result == RESULTS || {data_last, keep, data} !== results[result])
          $fatal(1, "FAIL: beat %0d is %h, not %h", result, {data_last, keep, data}, results[result]);
        result <= result + 1;
      end
      status_ready <= dice[23:21] == 0;
      if (status_valid && status_ready) begin
        if (status == FRAMES || status_words !== statuses[status])
          $fatal(1, "FAIL: status %0d is %h, not %h", status, status_words, statuses[status]);
        status <= status + 1;
      end

      if (byte_out == SENT && result == RESULTS && status == FRAMES) begin
        $display("PASS: %0d frames in %0d clocks", FRAMES, clock);
        $finish;
      end
    end
  end

  initial begin
@vectors
  end
endmodule
