/* A user's program, with the tables of three codes in it. FIRST, SECOND and THIRD are their names.
 * The last was generated under another --name, and for a larger core. */
#include "first/sogrand_driver.h"

#include "first/sogrand.h"
#include "second/sogrand.h"
#include "third/other.h"

void *board_open(void);
int board_read(void *board, uint32_t offset, uint32_t *value);
int board_write(void *board, uint32_t offset, uint32_t value);
int board_transfer(
    void *board, uint32_t control, const uint8_t *frame, int size, uint8_t *results, int result_beats);

static const sogrand_code_t *const codes[] = {&FIRST, &SECOND, &THIRD};
static sogrand_core_t core;
static uint8_t frame[4096];

int start(void) {
    sogrand_bus_t bus = {board_read, board_write, NULL};
    bus.context = board_open();
    return sogrand_identify(&core, bus);
}

int load(int code, int polls) { return sogrand_load(&core, codes[code], (uint32_t)polls); }

int pack_llrs(int code, const float *llrs, int count) {
    size_t size = sogrand_frame_bytes(&core, codes[code]);
    return sogrand_pack_llrs(&core, codes[code], llrs, (size_t)count, frame, size);
}

int pack_samples(int code, const int16_t *samples, int count, float scale) {
    size_t size = sogrand_frame_bytes(&core, codes[code]);
    sogrand_gain_t gain;
    int result = sogrand_find_gain(&core, scale, &gain);
    if (result != SOGRAND_DONE) return result;
    return sogrand_pack_samples(&core, codes[code], samples, (size_t)count, gain, frame, size);
}

int decode_frame(int code, int soft, int info_only, uint8_t *results, int beats) {
    int size = (int)sogrand_frame_bytes(&core, codes[code]);
    uint32_t control = sogrand_control(0, 3, soft, info_only);
    return board_transfer(core.bus.context, control, frame, size, results, beats);
}

int result_bytes(int code, int soft, int info_only) {
    return (int)sogrand_result_bytes(&core, codes[code], soft, info_only);
}

int unpack(int code, const uint8_t *results, int count, int soft, uint8_t *payload, int size) {
    return sogrand_unpack_payload(
        &core, codes[code], results, (size_t)count, soft, payload, (size_t)size);
}

int counters(sogrand_counters_t *counted, sogrand_link_counters_t *of_link) {
    return sogrand_read_counters(&core, counted) || sogrand_read_link_counters(&core, of_link) ||
           sogrand_clear_counters(&core);
}

int interrupts(void) {
    uint32_t events;
    if (sogrand_enable_interrupts(&core, SOGRAND_IRQ_PENDING_FAILURE_MASK)) return -1;
    return sogrand_take_interrupts(&core, &events) ? -1 : (int)events;
}

int map_version(void) { return (int)core.map_version; }

/* How many of the calls for version 2's registers say that the core is too old for them. */
int calls_refused(void) {
    sogrand_link_counters_t counted;
    uint32_t events;
    return (sogrand_read_link_counters(&core, &counted) == SOGRAND_OLD_CORE) +
           (sogrand_set_keep_up(&core, false) == SOGRAND_OLD_CORE) +
           (sogrand_enable_interrupts(&core, 0) == SOGRAND_OLD_CORE) +
           (sogrand_take_interrupts(&core, &events) == SOGRAND_OLD_CORE);
}
