// Follows the harness in one file, and stands for a board: a bus, and a DMA engine.
struct Board : Bench {
    Board() : Bench("") {}

    int read(uint32_t offset, uint32_t* value) {
        top->s_axil_araddr = offset;
        top->s_axil_arvalid = 1;
        for (int clock = 0; clock < 100; clock++) {
            settle();
            bool taken = top->s_axil_arready, answered = top->s_axil_rvalid;
            bool refused = top->s_axil_rresp;
            *value = top->s_axil_rdata;
            rise();
            if (taken) top->s_axil_arvalid = 0;
            if (answered) return refused;
        }
        return HUNG;
    }
};

extern "C" {
void* board_open() { return new Board; }
int board_hides_refusals;  // as most processors' buses do
int board_drops;           // the writes to this offset, as a core without that register would
uint8_t board_touched[4096];  // by offset

int board_read(void* board, uint32_t at, uint32_t* value) {
    board_touched[at] = 1;
    return ((Board*)board)->read(at, value) && !board_hides_refusals;
}

int board_write(void* board, uint32_t at, uint32_t value) {
    board_touched[at] = 1;
    return (int)at != board_drops && ((Board*)board)->write(at, value) && !board_hides_refusals;
}

int board_transfer(
    void* board, uint32_t control, const uint8_t* frame, int size, uint8_t* results, int result_beats) {
    const int in = sizeof(Vcore::s_axis_llr_tdata), out = sizeof(Vcore::m_axis_data_tdata);
    uint32_t status;
    int64_t last_in, first_out;
    Job job = {1, (size + in - 1) / in, in, (size - 1) % in + 1, result_beats, out,
               0, 0, 1000000, control, 0, nullptr, frame, results, &status, &last_in, &first_out};
    return ((Board*)board)->stream(job);
}
}
