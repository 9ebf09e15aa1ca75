// Drives the core's ports for sogrand_sim.rtl, which loads this with ctypes.

// The same fields as `_Job` in rtl.py.
struct Job {
    int64_t frames, in_beats, in_bytes, last_bytes, out_beats, out_bytes;
    int64_t isolated, interval, patience, control, write_count;
    const uint32_t* writes;  // offset, value, offset, ...
    const uint8_t* llrs;
    uint8_t* results;
    uint32_t* status;
    int64_t *last_in, *first_out;  // the clocks of those beats, for each frame
    const char* waveform;
    int64_t total;
};

struct Bench : Chip {
    explicit Bench(const char* waveform) : Chip(waveform) {
        top->s_axis_llr_tvalid = top->s_axis_ctrl_tvalid = 0;
        reset(2);
    }

    Outcome stream(Job& job) {
        const int64_t to_send = job.frames * job.in_beats, end = job.frames * job.out_beats;
        int64_t sent = 0, received = 0, controls = 0, statuses = 0, quiet = 0;
        for (job.total = 0; received < end || statuses < job.frames; job.total++) {
            const int64_t frame = sent / job.in_beats;
            const bool empty = received / job.out_beats >= frame;
            const bool due = job.total >= frame * job.interval;
            if (empty && !due && sent < to_send) quiet = 0;  // the core has nothing to do
            if (++quiet > job.patience) return HUNG;
            const bool allowed = due && (empty || !job.isolated);
            top->s_axis_llr_tvalid = sent < to_send && allowed;
            top->s_axis_llr_tlast = (sent + 1) % job.in_beats == 0;
            if (sent < to_send)
                memcpy(&top->s_axis_llr_tdata, job.llrs + sent * job.in_bytes, job.in_bytes);
#if PACKED
            uint8_t keep[sizeof top->s_axis_llr_tkeep] = {};
            for (int i = 0; i < (top->s_axis_llr_tlast ? job.last_bytes : job.in_bytes); i++)
                keep[i / 8] |= 1 << i % 8;
            memcpy(&top->s_axis_llr_tkeep, keep, sizeof keep);
#endif
            top->s_axis_ctrl_tvalid = controls < job.frames;
            top->s_axis_ctrl_tdata = job.control | (controls & 255);
            settle();

            if (top->s_axis_llr_tvalid && top->s_axis_llr_tready) {
                job.last_in[frame] = job.total;
                sent++;
                quiet = 0;
            }
            controls += top->s_axis_ctrl_tvalid && top->s_axis_ctrl_tready;
            if (top->m_axis_status_tvalid) {
                if (statuses == job.frames) return WRONG_LENGTH;
                job.status[statuses++] = top->m_axis_status_tdata;
            }
            if (top->m_axis_data_tvalid) {
                if (received == end) return WRONG_LENGTH;
                if (received % job.out_beats == 0) job.first_out[received / job.out_beats] = job.total;
                memcpy(job.results + received++ * job.out_bytes, &top->m_axis_data_tdata, job.out_bytes);
                if (top->m_axis_data_tlast != (received % job.out_beats == 0)) return WRONG_LENGTH;
                quiet = 0;
            }
            rise();
        }
        return DONE;
    }
};

extern "C" int decode(Job* job) {
    Bench bench(job->waveform);
    for (int64_t i = 0; i < job->write_count; i++)
        if (Outcome outcome = bench.write(job->writes[2 * i], job->writes[2 * i + 1])) return outcome;
    return bench.stream(*job);
}
