#include "@{name}_driver.h"

#define FIELD(word, name) (((word) & @{NAME}_##name##_MASK) >> @{NAME}_##name##_SHIFT)

static int get(const @{name}_core_t *core, uint32_t offset, uint32_t *value) {
    return core->bus.read(core->bus.context, offset, value);
}

static int put(const @{name}_core_t *core, uint32_t offset, uint32_t value) {
    return core->bus.write(core->bus.context, offset, value);
}

@{name}_result_t @{name}_identify(@{name}_core_t *core, @{name}_bus_t bus) {
    uint32_t id, version;
    int fraction_bits;
    core->bus = bus;
    if (get(core, @{NAME}_REG_ID, &id) || get(core, @{NAME}_REG_VERSION, &version))
        return @{NAME}_BUS_ERROR;
    if (id != @{NAME}_ID_VALUE || version != @{NAME}_VERSION_VALUE) return @{NAME}_NO_CORE;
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

@{name}_result_t @{name}_load(
    const @{name}_core_t *core, const @{name}_code_t *code, uint32_t polls) {
    uint32_t state = 0, i;
    if (!core->programmable || !suits(core, code)) return @{NAME}_WRONG_CORE;
    if (put(core, @{NAME}_REG_HOLD, 1)) return @{NAME}_BUS_ERROR;
    while (!FIELD(state, STATE_IDLE)) {
        if (polls-- == 0) return @{NAME}_BUSY;
        if (get(core, @{NAME}_REG_STATE, &state)) return @{NAME}_BUS_ERROR;
    }
    /* The table's last write lifts the hold. */
    for (i = 0; i < code->write_count; i++)
        if (put(core, code->writes[i][0], code->writes[i][1])) return @{NAME}_BUS_ERROR;
    return @{NAME}_DONE;
}

@{name}_result_t @{name}_read_counters(const @{name}_core_t *core, @{name}_counters_t *counters) {
    bool failed = get(core, @{NAME}_REG_FRAMES, &counters->frames) ||
                  get(core, @{NAME}_REG_FAILURES, &counters->failures) ||
                  get(core, @{NAME}_REG_BAD_LENGTHS, &counters->bad_lengths) ||
                  get(core, @{NAME}_REG_HALF_ITERATIONS, &counters->half_iterations);
    return failed ? @{NAME}_BUS_ERROR : @{NAME}_DONE;
}

@{name}_result_t @{name}_clear_counters(const @{name}_core_t *core) {
    return put(core, @{NAME}_REG_CLEAR, 1) ? @{NAME}_BUS_ERROR : @{NAME}_DONE;
}

@{name}_result_t @{name}_set_keep_up(const @{name}_core_t *core, bool on) {
    return put(core, @{NAME}_REG_KEEP_UP, on) ? @{NAME}_BUS_ERROR : @{NAME}_DONE;
}

@{name}_result_t @{name}_read_cut_short(const @{name}_core_t *core, uint32_t *frames) {
    return get(core, @{NAME}_REG_CUT_SHORT, frames) ? @{NAME}_BUS_ERROR : @{NAME}_DONE;
}

uint32_t @{name}_control(uint8_t tag, uint8_t iterations, bool soft, bool info_only) {
    return (uint32_t)tag << @{NAME}_CTRL_TAG_SHIFT |
           (uint32_t)iterations << @{NAME}_CTRL_ITERATIONS_SHIFT |
           (uint32_t)soft << @{NAME}_CTRL_SOFT_SHIFT |
           (uint32_t)info_only << @{NAME}_CTRL_INFO_ONLY_SHIFT;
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

static uint8_t *append(const @{name}_core_t *core, uint8_t *frame, int q) {
    *frame++ = (uint8_t)q;
    if (core->llr_bytes == 2) *frame++ = (uint8_t)((unsigned)q >> 8);
    return frame;
}

@{name}_result_t @{name}_pack_llrs(
    const @{name}_core_t *core, const @{name}_code_t *code, const float *llrs, size_t count,
    uint8_t *frame, size_t size) {
    uint32_t position, unsent = 0, known = 0, i;
    if (!suits(core, code)) return @{NAME}_WRONG_CORE;
    if (count != code->n - code->unsent_count || size < @{name}_frame_bytes(core, code))
        return @{NAME}_BAD_VALUE;
    for (position = 0; position < code->n; position++) {
        bool is_unsent = unsent < code->unsent_count && code->unsent[unsent] == position;
        bool is_known = known < code->known_count && code->known[known] == position;
        float llr = is_unsent ? 0.0f : *llrs++;
        if (llr != llr) return @{NAME}_BAD_VALUE;
        unsent += is_unsent;
        known += is_known;
        if (!is_unsent || takes_unsent(core))
            frame = append(core, frame, is_known ? surest(core) : @{name}_quantise(core, llr));
        if ((position + 1) % code->row_length == 0)
            for (i = 0; i < row_padding(core, code); i++) frame = append(core, frame, 0);
    }
    return @{NAME}_DONE;
}
