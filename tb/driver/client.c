/* A user's program, with the tables of two codes in it. FIRST and SECOND are their names. */
#include "first/sogrand_driver.h"

#include "first/sogrand.h"
#include "second/sogrand.h"

void *board_open(void);
int board_read(void *board, uint32_t offset, uint32_t *value);
int board_write(void *board, uint32_t offset, uint32_t value);
int board_transfer(
    void *board, uint32_t control, const uint8_t *frame, int size, uint8_t *results, int result_size);

static const sogrand_code_t *const codes[] = {&FIRST, &SECOND};
static sogrand_core_t core;

int start(void) {
    sogrand_bus_t bus = {board_read, board_write, NULL};
    bus.context = board_open();
    return sogrand_identify(&core, bus);
}

int load(int code, int polls) { return sogrand_load(&core, codes[code], (uint32_t)polls); }

int decode_frame(int code, const float *llrs, int count, uint8_t *results, int result_size) {
    static uint8_t frame[4096];
    int size = (int)sogrand_frame_bytes(&core, codes[code]);
    int result = sogrand_pack_llrs(&core, codes[code], llrs, (size_t)count, frame, (size_t)size);
    uint32_t control = sogrand_control(0, 3, true, false);
    if (result != SOGRAND_DONE) return result;
    return -board_transfer(core.bus.context, control, frame, size, results, result_size);
}

int counters(sogrand_counters_t *counted) {
    return sogrand_read_counters(&core, counted) || sogrand_clear_counters(&core);
}
