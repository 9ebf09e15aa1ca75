// Drives the oFEC core's ports for sogrand_sim.decoders.ofec_rtl, which loads this with ctypes.
#include <cstdint>
#include <cstring>
#include <memory>

#include "Vcore.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

// The same fields as `_Piece` in ofec_rtl.py. A stream is sent in pieces, of whole frames.
struct Piece {
    int64_t frames, ends;  // `ends` says that the stream does
    int64_t in_beats, in_bytes, out_beats, out_bytes;  // of a frame, and of its beats
    int64_t interval, patience;
    int64_t room;  // frames, in each of the arrays below
    const uint8_t* llrs;
    uint8_t* results;
    uint32_t* status;
    int64_t *last_in, *first_out;  // the clocks of those beats, for each frame
    int64_t sent, beats, statuses, clock;  // so far: frames sent, and beats and words received
};

enum Outcome { DONE, HUNG, WRONG_LENGTH, REFUSED };

class Bench {
    VerilatedContext context;
    std::unique_ptr<Vcore> top;
#if VM_TRACE
    VerilatedVcdC trace;
#endif
    uint64_t time = 0;

    void evaluate(int level) {
        top->aclk = level;
        top->eval();
#if VM_TRACE
        trace.dump(5 * time++);
#endif
    }

   public:
    explicit Bench(const char* waveform) {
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
        top->s_axis_llr_tvalid = 0;
        top->s_axil_awvalid = top->s_axil_wvalid = top->s_axil_arvalid = 0;
        top->m_axis_data_tready = top->m_axis_status_tready = 1;
        top->s_axil_bready = top->s_axil_rready = 1;
        top->aresetn = 0;
        evaluate(0), evaluate(1);
        top->aresetn = 1;
    }

    // Its thread may have run another bench since, and Verilator keeps one context for each.
    void enter() { Verilated::threadContextp(&context); }

    Outcome write(uint32_t offset, uint32_t value) {
        top->s_axil_awaddr = offset;
        top->s_axil_wdata = value;
        top->s_axil_wstrb = 15;
        top->s_axil_awvalid = top->s_axil_wvalid = 1;
        for (int clock = 0; clock < 100; clock++) {
            evaluate(0);
            bool taken = top->s_axil_awready, answered = top->s_axil_bvalid;
            bool refused = top->s_axil_bresp;
            evaluate(1);
            if (taken) top->s_axil_awvalid = top->s_axil_wvalid = 0;
            if (answered) return refused ? REFUSED : DONE;
        }
        return HUNG;
    }

    // Frame i is due at clock i x interval. What comes out goes to the arrays, as rings.
    Outcome run(Piece& p) {
        const int64_t total = p.sent + p.frames, to_send = p.frames * p.in_beats;
        auto is_out = [&] { return p.beats == total * p.out_beats && p.statuses == total; };
        for (int64_t beat = 0, quiet = 0; beat < to_send || (p.ends && !is_out()); p.clock++) {
            if (++quiet > p.patience) return HUNG;
            top->s_axis_llr_tvalid = beat < to_send && p.clock >= p.sent * p.interval;
            top->s_axis_llr_tlast = p.ends && beat + 1 == to_send;
            if (beat < to_send) memcpy(&top->s_axis_llr_tdata, p.llrs + beat * p.in_bytes, p.in_bytes);
            evaluate(0);

            if (top->s_axis_llr_tvalid && top->s_axis_llr_tready) {
                quiet = 0;
                if (++beat % p.in_beats == 0) p.last_in[p.sent++ % p.room] = p.clock;
            }
            if (top->m_axis_status_tvalid) {
                if (p.statuses == p.sent) return WRONG_LENGTH;
                p.status[p.statuses++ % p.room] = top->m_axis_status_tdata;
                if (top->m_axis_status_tlast != (p.ends && p.statuses == total)) return WRONG_LENGTH;
            }
            if (top->m_axis_data_tvalid) {
                if (p.beats == p.sent * p.out_beats) return WRONG_LENGTH;
                if (p.beats % p.out_beats == 0) p.first_out[p.beats / p.out_beats % p.room] = p.clock;
                uint8_t* place = p.results + p.beats++ % (p.room * p.out_beats) * p.out_bytes;
                memcpy(place, &top->m_axis_data_tdata, p.out_bytes);
                bool is_last = p.ends && p.beats == total * p.out_beats;
                if (top->m_axis_data_tlast != is_last) return WRONG_LENGTH;
                quiet = 0;
            }
            evaluate(1);
        }
        return DONE;
    }
};

extern "C" {
Bench* power_up(const char* waveform) { return new Bench(waveform); }
int write_register(Bench* bench, uint32_t offset, uint32_t value) {
    return bench->enter(), bench->write(offset, value);
}
int run(Bench* bench, Piece* piece) { return bench->enter(), bench->run(*piece); }
void power_down(Bench* bench) { bench->enter(), delete bench; }
}
