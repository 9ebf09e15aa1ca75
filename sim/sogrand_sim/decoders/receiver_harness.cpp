// Drives the receiver's ports for sogrand_sim.decoders.receiver_rtl, which loads this with ctypes.

// The same fields as `_Piece` in receiver_rtl.py. A stream is sent in pieces, of whole beats.
struct Piece {
    int64_t beats, patience;
    const uint8_t* samples;
    int64_t* clocks;  // at which each beat is due, and then at which it was taken
    int64_t clock;
    // What came out meanwhile: the results' bytes, and for each status its words and its clock.
    int64_t result_bytes, frames;
    const uint8_t* results;
    const int64_t* statuses;
};

struct Bench : Chip {
    std::vector<uint8_t> results;
    std::vector<int64_t> statuses;

    explicit Bench(const char* waveform) : Chip(waveform) {
        top->s_axis_samples_tvalid = 0;
        reset(SAMPLE_CLOCK ? 4 : 1);
    }

    // It ends when nothing has moved for `patience` clocks, since the next frame may never come.
    Outcome run(Piece& p) {
        const int size = sizeof top->s_axis_samples_tdata;
        results.clear(), statuses.clear();
        int64_t sent = 0;
        for (int64_t quiet = 0; quiet++ < p.patience; p.clock++) {
            top->s_axis_samples_tvalid = sent < p.beats && p.clock >= p.clocks[sent];
            if (sent < p.beats && !top->s_axis_samples_tvalid) quiet = 0;
            if (sent < p.beats) memcpy(&top->s_axis_samples_tdata, p.samples + sent * size, size);
            settle();
            if (top->s_axis_samples_tvalid && top->s_axis_samples_tready)
                p.clocks[sent++] = p.clock, quiet = 0;
            if (top->m_axis_data_tvalid) {
                auto data = (const uint8_t*)&top->m_axis_data_tdata;
                auto keep = (const uint8_t*)&top->m_axis_data_tkeep;
                for (size_t i = 0; i < sizeof top->m_axis_data_tdata; i++)
                    if (keep[i / 8] >> i % 8 & 1) results.push_back(data[i]);
                quiet = 0;
            }
            if (top->m_axis_status_tvalid) {
                for (int i = 0; i < 3; i++) statuses.push_back(top->m_axis_status_tdata[i]);
                statuses.push_back(p.clock);
                quiet = 0;
            }
            rise();
        }
        p.results = results.data(), p.result_bytes = results.size();
        p.statuses = statuses.data(), p.frames = statuses.size() / 4;
        return sent < p.beats ? HUNG : DONE;
    }
};

extern "C" {
Bench* power_up(const char* waveform) { return new Bench(waveform); }

int run(Bench* bench, Piece* piece) { return bench->enter(), bench->run(*piece); }
}
