/* A driver for @{name}_decoder, in C99. It allocates nothing, and keeps no state of its own. */

#ifndef @{NAME}_DRIVER_H
#define @{NAME}_DRIVER_H

#include <stdbool.h>

#define @{NAME}_REGISTERS_ONLY
#include "@{name}.h"
#undef @{NAME}_REGISTERS_ONLY

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    @{NAME}_DONE,
    @{NAME}_BUS_ERROR,  /* an access failed, or the core refused it */
    @{NAME}_NO_CORE,    /* ID or VERSION is not what this driver knows */
    @{NAME}_WRONG_CORE, /* this core cannot take this code */
    @{NAME}_BUSY,       /* frames were still inside after the last poll */
    @{NAME}_BAD_VALUE,  /* a wrong count of values, a NaN, or too small a buffer */
    @{NAME}_OLD_CORE    /* the call needs a register that this core's map_version lacks */
} @{name}_result_t;

/* Your access to the registers, by byte offset. Each returns 0 for OKAY. */
typedef struct {
    int (*read)(void *context, uint32_t offset, uint32_t *value);
    int (*write)(void *context, uint32_t offset, uint32_t value);
    void *context;
} @{name}_bus_t;

/* A core, as it describes itself. */
typedef struct {
    @{name}_bus_t bus;
    uint32_t build, format; /* those registers */
    uint32_t lanes, beat, slots, llr_bits, llr_bytes, result_bytes;
    float llr_step;
    bool packed, programmable;
    uint32_t map_version; /* no call touches an address that came with a later version */
} @{name}_core_t;

/* They wrap at 32 bits. */
typedef struct {
    uint32_t frames, failures, bad_lengths, half_iterations;
} @{name}_counters_t;

/* These wrap too, and are cleared with the others. */
typedef struct {
    uint32_t cut_short, corrected, bad_crcs;
} @{name}_link_counters_t;

/* A marker, as a receiver saw it. `level` is the sum of its samples' magnitudes. */
typedef struct {
    uint32_t level, phase;
    bool locked;
} @{name}_marker_t;

/* A receiver's state: its last marker, and two more counters. */
typedef struct {
    @{name}_marker_t marker;
    uint32_t frames_lost, locks_lost;
} @{name}_receiver_t;

/* What a receiver says of a frame. `position` counts samples from the reset, and wraps. */
typedef struct {
    @{name}_marker_t marker;
    uint32_t position, mode;
    bool ok, followed, disturbed;
} @{name}_reception_t;

/* A sample's size in LLR steps is its magnitude times `factor`, shifted right by `shift`. */
typedef struct {
    uint16_t factor;
    uint8_t shift;
} @{name}_gain_t;

/* Fills in `core`, which the other functions take. A core that cannot be asked for its map's
 * version gets 1. If that core's own header has REG_CAPACITY, you may then set map_version to 2. */
@{name}_result_t @{name}_identify(@{name}_core_t *core, @{name}_bus_t bus);

/* Lets the frames inside a programmable core leave, gives it another code, and reads that back.
 * A code that its CAPACITY cannot hold gets WRONG_CORE, and one that needs a later register gets
 * OLD_CORE. Neither changes anything. After any failure past those checks, the core stays on hold,
 * so that no frame meets half a code. */
@{name}_result_t @{name}_load(
    const @{name}_core_t *core, const @{name}_code_t *code, uint32_t polls);

@{name}_result_t @{name}_read_counters(const @{name}_core_t *core, @{name}_counters_t *counters);
@{name}_result_t @{name}_read_link_counters(
    const @{name}_core_t *core, @{name}_link_counters_t *counters);
@{name}_result_t @{name}_clear_counters(const @{name}_core_t *core);

/* With `on`, the core ends its oldest frame early, sooner than stall its input. */
@{name}_result_t @{name}_set_keep_up(const @{name}_core_t *core, bool on);

/* `events` is a sum of the @{NAME}_IRQ_PENDING_..._MASK that are to raise irq. */
@{name}_result_t @{name}_enable_interrupts(const @{name}_core_t *core, uint32_t events);

/* Gives the events that are pending, enabled or not, and clears just those. */
@{name}_result_t @{name}_take_interrupts(const @{name}_core_t *core, uint32_t *events);

/* A frame's control word. With 0 iterations, the ITERATIONS register sets the limit. */
uint32_t @{name}_control(uint8_t tag, uint8_t iterations, bool soft, bool info_only);

/* The same word, for a frame of one of a core's modes. */
uint32_t @{name}_with_mode(uint32_t control, uint32_t mode);

/* These two give WRONG_CORE for a core that is not in a receiver. */
@{name}_result_t @{name}_read_receiver(const @{name}_core_t *core, @{name}_receiver_t *receiver);

/* Chooses the form of a receiver's results, from its next frame on. */
@{name}_result_t @{name}_set_results(const @{name}_core_t *core, bool soft, bool info_only);

/* From the three words of a receiver's status, lowest first. */
@{name}_reception_t @{name}_reception(const uint32_t status[3]);

/* A transmitter's TUSER, which goes with a payload's first byte. */
uint8_t @{name}_payload_user(uint32_t mode, bool ends_burst);

/* An LLR, log(p0 / p1), as the core's integer. */
int16_t @{name}_quantise(const @{name}_core_t *core, float llr);

/* What a frame takes up on s_axis_llr. */
size_t @{name}_frame_bytes(const @{name}_core_t *core, const @{name}_code_t *code);

/* From the LLRs of the `count` bits that were sent, a frame for s_axis_llr, in `size` bytes. */
@{name}_result_t @{name}_pack_llrs(
    const @{name}_core_t *core, const @{name}_code_t *code, const float *llrs, size_t count,
    uint8_t *frame, size_t size);

/* The gain for samples whose LLR is `scale` times their value. For BPSK of amplitude a, in noise of
 * variance v, that is 2a / v. It is the only call for samples that needs floating point. */
@{name}_result_t @{name}_find_gain(const @{name}_core_t *core, float scale, @{name}_gain_t *gain);

/* The same as pack_llrs, for integer samples: a multiplication and a shift for each. */
@{name}_result_t @{name}_pack_samples(
    const @{name}_core_t *core, const @{name}_code_t *code, const int16_t *samples, size_t count,
    @{name}_gain_t gain, uint8_t *frame, size_t size);

/* The bytes of a frame on m_axis_data whose TKEEP is high, for such a control word. */
size_t @{name}_result_bytes(
    const @{name}_core_t *core, const @{name}_code_t *code, bool soft, bool info_only);

/* From those `count` bytes of a frame with `info_only`, the code's k bits of payload: eight to a
 * byte, the first in bit 0. It drops the skipped and zero bits that a programmable core gives. */
@{name}_result_t @{name}_unpack_payload(
    const @{name}_core_t *core, const @{name}_code_t *code, const uint8_t *results, size_t count,
    bool soft, uint8_t *payload, size_t size);

#ifdef __cplusplus
}
#endif

#endif
