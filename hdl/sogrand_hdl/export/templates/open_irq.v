
// A design may leave irq open. Only Verilator would refuse that.
`ifdef VERILATOR
`verilator_config
lint_off -rule PINMISSING -file "*" -match "*missing pin: 'irq'*"
`verilog
`endif
