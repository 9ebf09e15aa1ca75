#include "@{name}_driver.h"

#define FIELD(word, name) (((word) & @{NAME}_##name##_MASK) >> @{NAME}_##name##_SHIFT)

/* An access to an address that the core lacks gets SLVERR, which ARM takes as a data abort. */
static bool has(const @{name}_core_t *core, uint32_t offset) {
    switch (offset) {
@later_registers
    default: return true;
    }
}

static @{name}_result_t get(const @{name}_core_t *core, uint32_t offset, uint32_t *value) {
    if (!has(core, offset)) return @{NAME}_OLD_CORE;
    return core->bus.read(core->bus.context, offset, value) ? @{NAME}_BUS_ERROR : @{NAME}_DONE;
}

static @{name}_result_t put(const @{name}_core_t *core, uint32_t offset, uint32_t value) {
    if (!has(core, offset)) return @{NAME}_OLD_CORE;
    return core->bus.write(core->bus.context, offset, value) ? @{NAME}_BUS_ERROR : @{NAME}_DONE;
}

@{name}_result_t @{name}_identify(@{name}_core_t *core, @{name}_bus_t bus) {
    uint32_t id, version;
    int fraction_bits;
    core->bus = bus;
    core->map_version = 1;
    if (get(core, @{NAME}_REG_ID, &id) || get(core, @{NAME}_REG_VERSION, &version))
        return @{NAME}_BUS_ERROR;
    if (id != @{NAME}_ID_VALUE || version != @{NAME}_VERSION_VALUE) return @{NAME}_NO_CORE;
    /* After a write of 0 to CLEAR, VERSION gives the map's version. Older cores still give 1. */
    if (bus.write && !put(core, @{NAME}_REG_CLEAR, 0) &&
        get(core, @{NAME}_REG_VERSION, &core->map_version))
        return @{NAME}_BUS_ERROR;
    if (get(core, @{NAME}_REG_BUILD, &core->build) || get(core, @{NAME}_REG_FORMAT, &core->format))
        return @{NAME}_BUS_ERROR;
    core->lanes = FIELD(core->build, BUILD_LANES);
    core->beat = FIELD(core->build, BUILD_BEAT);
    core->slots = FIELD(core->build, BUILD_SLOTS);
    core->packed = FIELD(core->build, BUILD_PACKED);
    core->programmable = FIELD(core->build, BUILD_PROGRAMMABLE);
    core->llr_bits = FIELD(core->format, FORMAT_LLR_BITS);
    core->llr_bytes = core->llr_bits <= 8 ? 1 : 2;
    core->result_bytes = FIELD(core->format, FORMAT_APP_BITS) < 8 ? 1 : 2;
    fraction_bits = (int)(FIELD(core->format, FORMAT_FRACTION_BITS) ^ 128u) - 128;
    core->llr_step = fraction_bits < 0 ? (float)(1L << -fraction_bits)
                                       : 1.0f / (float)(1L << fraction_bits);
    return @{NAME}_DONE;
}

/* Whether the two agree on all that a table or a frame depends on. */
static bool suits(const @{name}_core_t *core, const @{name}_code_t *code) {
    uint32_t shared = @{NAME}_BUILD_STRUCTURE_MASK | @{NAME}_BUILD_PROGRAMMABLE_MASK;
    return core->format == code->format && !((core->build ^ code->build) & shared);
}

/* What a table writes to a register, or 0. */
static uint32_t written(const @{name}_code_t *code, uint32_t offset) {
    uint32_t i;
    for (i = 0; i < code->write_count; i++)
        if (code->writes[i][0] == offset) return code->writes[i][1];
    return 0;
}

/* Whether the core says that the code is too large. A core from before CAPACITY says nothing. */
static bool is_too_large(const @{name}_core_t *core, const @{name}_code_t *code) {
    uint32_t most = 0, steps = 0, features = 0, i;
    if (get(core, @{NAME}_REG_CAPACITY, &most) || !most ||
        get(core, @{NAME}_REG_MOST_STEPS, &steps) || get(core, @{NAME}_REG_FEATURES, &features))
        return false;
    for (i = 0; i < code->write_count; i++) {
        uint32_t offset = code->writes[i][0], value = code->writes[i][1];
        bool excess = false;
        if (offset == @{NAME}_REG_ROW_CODE || offset == @{NAME}_REG_COLUMN_CODE)
            excess = FIELD(value, ROW_CODE_N) > FIELD(most, CAPACITY_N) ||
                     FIELD(value, ROW_CODE_RANKS) > FIELD(most, CAPACITY_RANKS) ||
                     FIELD(value, ROW_CODE_LIST_SIZE) > FIELD(most, CAPACITY_LIST_SIZE);
        else if (offset == @{NAME}_REG_ROW_SEARCH || offset == @{NAME}_REG_COLUMN_SEARCH)
            excess = FIELD(value, ROW_SEARCH_STEPS) > steps;
        else if (offset == @{NAME}_REG_ROW_SOFT || offset == @{NAME}_REG_COLUMN_SOFT)
            /* A core for parity codes alone has a list of one, and takes either rule. */
            excess = FIELD(value, ROW_SOFT_TRUE_SUMS) > FIELD(features, FEATURES_TRUE_SUMS) &&
                     FIELD(most, CAPACITY_LIST_SIZE) > 1;
        else if (offset >= @{NAME}_REG_ROW_H(0))
            excess = value >> FIELD(most, CAPACITY_SYNDROME_BITS) != 0;
        if (excess) return true;
    }
    return false;
}

@{name}_result_t @{name}_load(
    const @{name}_core_t *core, const @{name}_code_t *code, uint32_t polls) {
    uint32_t state = 0, i;
    if (!core->programmable || !suits(core, code) || is_too_large(core, code))
        return @{NAME}_WRONG_CORE;
    for (i = 0; i < code->write_count; i++)
        if (!has(core, code->writes[i][0])) return @{NAME}_OLD_CORE;
    if (put(core, @{NAME}_REG_HOLD, 1)) return @{NAME}_BUS_ERROR;
    while (!FIELD(state, STATE_IDLE)) {
        if (polls-- == 0) return @{NAME}_BUSY;
        if (get(core, @{NAME}_REG_STATE, &state)) return @{NAME}_BUS_ERROR;
    }
    /* The table's last write lifts the hold. Most processors' buses hide a refusal, so each
     * register is read back, but for H, which cannot be. */
    for (i = 0; i < code->write_count; i++) {
        uint32_t offset = code->writes[i][0], value = code->writes[i][1], held;
        if (put(core, offset, value)) return @{NAME}_BUS_ERROR;
        if (offset >= @{NAME}_REG_ROW_H(0)) continue;
        if (get(core, offset, &held)) return @{NAME}_BUS_ERROR;
        if (held != value) return @{NAME}_WRONG_CORE;
    }
    return @{NAME}_DONE;
}

@{name}_result_t @{name}_read_counters(const @{name}_core_t *core, @{name}_counters_t *counters) {
    bool failed = get(core, @{NAME}_REG_FRAMES, &counters->frames) ||
                  get(core, @{NAME}_REG_FAILURES, &counters->failures) ||
                  get(core, @{NAME}_REG_BAD_LENGTHS, &counters->bad_lengths) ||
                  get(core, @{NAME}_REG_HALF_ITERATIONS, &counters->half_iterations);
    return failed ? @{NAME}_BUS_ERROR : @{NAME}_DONE;
}

@{name}_result_t @{name}_read_link_counters(
    const @{name}_core_t *core, @{name}_link_counters_t *counters) {
    @{name}_result_t failure = get(core, @{NAME}_REG_CUT_SHORT, &counters->cut_short);
    if (!failure) failure = get(core, @{NAME}_REG_CORRECTED, &counters->corrected);
    return failure ? failure : get(core, @{NAME}_REG_BAD_CRCS, &counters->bad_crcs);
}

@{name}_result_t @{name}_clear_counters(const @{name}_core_t *core) {
    return put(core, @{NAME}_REG_CLEAR, 1);
}

@{name}_result_t @{name}_set_keep_up(const @{name}_core_t *core, bool on) {
    return put(core, @{NAME}_REG_KEEP_UP, on);
}

@{name}_result_t @{name}_enable_interrupts(const @{name}_core_t *core, uint32_t events) {
    return put(core, @{NAME}_REG_IRQ_ENABLE, events);
}

@{name}_result_t @{name}_take_interrupts(const @{name}_core_t *core, uint32_t *events) {
    @{name}_result_t failure = get(core, @{NAME}_REG_IRQ_PENDING, events);
    return failure ? failure : put(core, @{NAME}_REG_IRQ_CLEAR, *events);
}

uint32_t @{name}_control(uint8_t tag, uint8_t iterations, bool soft, bool info_only) {
    return (uint32_t)tag << @{NAME}_CTRL_TAG_SHIFT |
           (uint32_t)iterations << @{NAME}_CTRL_ITERATIONS_SHIFT |
           (uint32_t)soft << @{NAME}_CTRL_SOFT_SHIFT |
           (uint32_t)info_only << @{NAME}_CTRL_INFO_ONLY_SHIFT;
}

uint32_t @{name}_with_mode(uint32_t control, uint32_t mode) {
    return (control & ~@{NAME}_CTRL_MODE_MASK) |
           (mode << @{NAME}_CTRL_MODE_SHIFT & @{NAME}_CTRL_MODE_MASK);
}

static @{name}_result_t check_receiver(const @{name}_core_t *core) {
    uint32_t features = 0;
    if (get(core, @{NAME}_REG_FEATURES, &features) == @{NAME}_BUS_ERROR) return @{NAME}_BUS_ERROR;
    return FIELD(features, FEATURES_RECEIVER) ? @{NAME}_DONE : @{NAME}_WRONG_CORE;
}

/* The register MARKER has these fields where a link word has them. */
static @{name}_marker_t marker_of(uint32_t word) {
    @{name}_marker_t marker;
    marker.level = FIELD(word, LINK_LEVEL);
    marker.phase = FIELD(word, LINK_PHASE);
    marker.locked = FIELD(word, LINK_LOCKED);
    return marker;
}

@{name}_result_t @{name}_read_receiver(const @{name}_core_t *core, @{name}_receiver_t *receiver) {
    uint32_t word = 0;
    @{name}_result_t failure = check_receiver(core);
    if (!failure) failure = get(core, @{NAME}_REG_MARKER, &word);
    receiver->marker = marker_of(word);
    if (!failure) failure = get(core, @{NAME}_REG_FRAMES_LOST, &receiver->frames_lost);
    return failure ? failure : get(core, @{NAME}_REG_LOCKS_LOST, &receiver->locks_lost);
}

@{name}_result_t @{name}_set_results(const @{name}_core_t *core, bool soft, bool info_only) {
    @{name}_result_t failure = check_receiver(core);
    return failure ? failure : put(core, @{NAME}_REG_RESULTS, @{name}_control(0, 0, soft, info_only));
}

@{name}_reception_t @{name}_reception(const uint32_t status[3]) {
    @{name}_reception_t frame;
    frame.marker = marker_of(status[1]);
    frame.position = status[2];
    frame.mode = FIELD(status[0], STATUS_MODE);
    frame.ok = FIELD(status[0], STATUS_OK);
    frame.followed = FIELD(status[1], LINK_FOLLOWED);
    frame.disturbed = FIELD(status[1], LINK_DISTURBED);
    return frame;
}

uint8_t @{name}_payload_user(uint32_t mode, bool ends_burst) {
    return (uint8_t)((mode & 7) | (uint32_t)ends_burst << 3);
}

static int surest(const @{name}_core_t *core) { return (1 << (core->llr_bits - 1)) - 1; }

int16_t @{name}_quantise(const @{name}_core_t *core, float llr) {
    /* The integer q stands for q + 1/2 steps, so the negative of q is -1 - q. */
    float steps = (llr < 0 ? -llr : llr) / core->llr_step;
    int size = steps < (float)surest(core) ? (int)steps : surest(core);
    return (int16_t)(llr < 0 ? -1 - size : size);
}

/* Only a packed core that was built for the code knows where the unsent bits belong. */
static bool takes_unsent(const @{name}_core_t *core) { return !core->packed || core->programmable; }

static uint32_t row_padding(const @{name}_core_t *core, const @{name}_code_t *code) {
    return core->packed ? 0 : (core->beat - code->row_length % core->beat) % core->beat;
}

size_t @{name}_frame_bytes(const @{name}_core_t *core, const @{name}_code_t *code) {
    size_t values = code->n + code->n / code->row_length * row_padding(core, code);
    return (takes_unsent(core) ? values : values - code->unsent_count) * core->llr_bytes;
}

static uint8_t *append(uint8_t *frame, int q, bool wide) {
    *frame++ = (uint8_t)q;
    if (wide) *frame++ = (uint8_t)((unsigned)q >> 8);
    return frame;
}

/* The values of the bits that were sent: LLRs, or else samples. */
typedef struct {
    const float *llrs;
    const int16_t *samples;
    @{name}_gain_t gain;
} input_t;

/* Appends the next `count` of them, and returns where they end, or NULL at a NaN. */
typedef uint8_t *convert_t(const @{name}_core_t *, input_t *, uint32_t count, uint8_t *frame);

static uint8_t *from_llrs(const @{name}_core_t *core, input_t *in, uint32_t count, uint8_t *frame) {
    while (count--) {
        float llr = *in->llrs++;
        if (llr != llr) return NULL;
        frame = append(frame, @{name}_quantise(core, llr), core->llr_bytes == 2);
    }
    return frame;
}

static uint8_t *from_samples(
    const @{name}_core_t *core, input_t *in, uint32_t count, uint8_t *frame) {
    /* Copies, which no write to the frame can change, so they stay in registers. */
    const uint32_t factor = in->gain.factor, shift = in->gain.shift, most = (uint32_t)surest(core);
    const bool wide = core->llr_bytes == 2;
    const int16_t *sample = in->samples, *end = in->samples += count;
    for (; sample != end; sample++) {
        int32_t value = *sample;
        uint32_t size = (uint32_t)(value < 0 ? -value : value) * factor >> shift;
        int q = (int)(size < most ? size : most);
        frame = append(frame, value < 0 ? -1 - q : q, wide);
    }
    return frame;
}

/* Lays a frame out in runs of ordinary bits, so that the work for each is only its conversion. */
static @{name}_result_t pack(
    const @{name}_core_t *core, const @{name}_code_t *code, convert_t *convert, input_t *in,
    size_t count, uint8_t *frame, size_t size) {
    const bool wide = core->llr_bytes == 2;
    uint32_t position = 0, row_end = code->row_length, unsent = 0, known = 0, padding, i;
    if (!suits(core, code)) return @{NAME}_WRONG_CORE;
    if (count != code->n - code->unsent_count || size < @{name}_frame_bytes(core, code))
        return @{NAME}_BAD_VALUE;
    padding = row_padding(core, code);
    while (position < code->n) {
        uint32_t next_unsent = unsent < code->unsent_count ? code->unsent[unsent] : code->n;
        uint32_t next_known = known < code->known_count ? code->known[known] : code->n;
        uint32_t end = next_unsent < next_known ? next_unsent : next_known;
        if (end > position) {
            if (end > row_end) end = row_end;
            frame = convert(core, in, end - position, frame);
            position = end;
        } else {
            bool is_known = next_known == position;
            if (next_unsent == position) {
                if (takes_unsent(core)) frame = append(frame, is_known ? surest(core) : 0, wide);
                unsent++;
            } else {
                /* A zero bit. Only a programmable core must be told that it is certain. */
                uint8_t *place = frame;
                frame = convert(core, in, 1, frame);
                if (core->programmable) append(place, surest(core), wide);
            }
            known += is_known;
            position++;
        }
        if (!frame) return @{NAME}_BAD_VALUE;
        if (position == row_end) {
            for (i = 0; i < padding; i++) frame = append(frame, 0, wide);
            row_end += code->row_length;
        }
    }
    return @{NAME}_DONE;
}

@{name}_result_t @{name}_pack_llrs(
    const @{name}_core_t *core, const @{name}_code_t *code, const float *llrs, size_t count,
    uint8_t *frame, size_t size) {
    input_t in = {NULL, NULL, {0, 0}};
    in.llrs = llrs;
    return pack(core, code, from_llrs, &in, count, frame, size);
}

@{name}_result_t @{name}_find_gain(const @{name}_core_t *core, float scale, @{name}_gain_t *gain) {
    float factor = scale / core->llr_step;
    uint8_t shift = 0;
    for (; factor < 32768.0f && shift < 31; shift++) factor *= 2;
    if (!(factor >= 1.0f && factor < 65536.0f)) return @{NAME}_BAD_VALUE;
    gain->factor = (uint16_t)factor;
    gain->shift = shift;
    return @{NAME}_DONE;
}

@{name}_result_t @{name}_pack_samples(
    const @{name}_core_t *core, const @{name}_code_t *code, const int16_t *samples, size_t count,
    @{name}_gain_t gain, uint8_t *frame, size_t size) {
    input_t in = {NULL, NULL, {0, 0}};
    if (gain.shift > 31) return @{NAME}_BAD_VALUE;
    in.samples = samples;
    in.gain = gain;
    return pack(core, code, from_samples, &in, count, frame, size);
}

size_t @{name}_result_bytes(
    const @{name}_core_t *core, const @{name}_code_t *code, bool soft, bool info_only) {
    size_t values = takes_unsent(core) ? code->n : code->n - code->unsent_count;
    if (info_only) values = core->programmable ? code->k + code->known_count : code->k;
    return core->packed && !soft ? (values + 7) / 8 : values * core->result_bytes;
}

/* The information positions under `end`, in the mask that a table writes from this offset on. */
static uint32_t marked_before(const @{name}_code_t *code, uint32_t offset, uint32_t end) {
    uint32_t count = 0, mask = 0, i;
    for (i = 0; i < end; i++, mask >>= 1) {
        if (i % 32 == 0) mask = written(code, offset + i / 8);
        count += mask & 1;
    }
    return count;
}

/* Where a skipped or zero bit stands among the information bits. */
static uint32_t place_of(const @{name}_code_t *code, uint32_t position) {
    uint32_t row = position / code->row_length, column = position % code->row_length;
    uint32_t in_a_row = marked_before(code, @{NAME}_REG_ROW_INFO(0), code->row_length);
    return marked_before(code, @{NAME}_REG_COLUMN_INFO(0), row) * in_a_row +
           marked_before(code, @{NAME}_REG_ROW_INFO(0), column);
}

@{name}_result_t @{name}_unpack_payload(
    const @{name}_core_t *core, const @{name}_code_t *code, const uint8_t *results, size_t count,
    bool soft, uint8_t *payload, size_t size) {
    const uint32_t dropped = core->programmable ? code->known_count : 0;
    const bool dense = core->packed && !soft;
    uint32_t from = 0, known = 0, to;
    if (!suits(core, code)) return @{NAME}_WRONG_CORE;
    if (count != @{name}_result_bytes(core, code, soft, true) || size < (code->k + 7) / 8)
        return @{NAME}_BAD_VALUE;
    for (to = 0; to < code->k; to++, from++) {
        uint32_t bit;
        for (; known < dropped && place_of(code, code->known[known]) == from; known++) from++;
        bit = dense ? (uint32_t)results[from / 8] >> from % 8 : results[from * core->result_bytes];
        if (to % 8 == 0) payload[to / 8] = 0;
        payload[to / 8] |= (uint8_t)((bit & 1) << to % 8);
    }
    return @{NAME}_DONE;
}
