// Drives the oFEC core's ports for sogrand_sim.decoders.ofec_rtl, which loads this with ctypes.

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

struct Bench : Chip {
    explicit Bench(const char* waveform) : Chip(waveform) {
        top->s_axis_llr_tvalid = 0;
        reset(1);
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
            settle();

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
            rise();
        }
        return DONE;
    }
};

extern "C" {
Bench* power_up(const char* waveform) { return new Bench(waveform); }
int run(Bench* bench, Piece* piece) { return bench->enter(), bench->run(*piece); }
}
