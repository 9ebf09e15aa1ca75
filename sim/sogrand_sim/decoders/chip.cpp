// What every top level has: a clock, a reset and registers. Each harness follows this in one file.
#include <cstdint>
#include <cstring>
#include <memory>
#include <vector>

#include "Vcore.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

enum Outcome { DONE, HUNG, WRONG_LENGTH, REFUSED };

class Chip {
   protected:
    VerilatedContext context;
    std::unique_ptr<Vcore> top;
#if VM_TRACE
    VerilatedVcdC trace;
#endif
    uint64_t time = 0;

    void evaluate(int level) {
        top->aclk = level;
#if SAMPLE_CLOCK
        top->sample_aclk = level;
        top->sample_aresetn = top->aresetn;
#endif
        top->eval();
#if VM_TRACE
        trace.dump(5 * time++);
#endif
    }
    // Between these two, the ports show what the next rising edge will see.
    void settle() { evaluate(0); }
    void rise() { evaluate(1); }

   public:
    explicit Chip(const char* waveform) {
        // Every register and memory powers up at random, as in silicon.
        context.randReset(2);
        context.randSeed(1);
        context.threads(1);
        context.traceEverOn(VM_TRACE);
        top = std::make_unique<Vcore>(&context);
#if VM_TRACE
        top->trace(&trace, 99);
        trace.open(waveform);
#endif
        top->s_axil_awvalid = top->s_axil_wvalid = top->s_axil_arvalid = 0;
        top->m_axis_data_tready = top->m_axis_status_tready = 1;
        top->s_axil_bready = top->s_axil_rready = 1;
    }

    virtual ~Chip() = default;

    void reset(int clocks) {
        top->aresetn = 0;
        while (clocks--) settle(), rise();
        top->aresetn = 1;
    }

    // Its thread may have run another chip since, and Verilator keeps one context for each.
    void enter() { Verilated::threadContextp(&context); }

    Outcome write(uint32_t offset, uint32_t value) {
        top->s_axil_awaddr = offset;
        top->s_axil_wdata = value;
        top->s_axil_wstrb = 15;
        top->s_axil_awvalid = top->s_axil_wvalid = 1;
        for (int clock = 0; clock < 100; clock++) {
            settle();
            bool taken = top->s_axil_awready, answered = top->s_axil_bvalid;
            bool refused = top->s_axil_bresp;
            rise();
            if (taken) top->s_axil_awvalid = top->s_axil_wvalid = 0;
            if (answered) return refused ? REFUSED : DONE;
        }
        return HUNG;
    }
};

extern "C" {
int write_register(Chip* chip, uint32_t offset, uint32_t value) {
    return chip->enter(), chip->write(offset, value);
}

void power_down(Chip* chip) { chip->enter(), delete chip; }
}
