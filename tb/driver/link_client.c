/* Reads a receiver's registers and status words from stdin, and prints what the driver makes of them. */
#include <stdio.h>

#include "sogrand.h"
#include "sogrand_driver.h"

static uint32_t registers[64];
static bool asked; /* for the map's version */

static int bus_read(void *context, uint32_t offset, uint32_t *value) {
    (void)context;
    *value = asked && offset == SOGRAND_REG_VERSION ? SOGRAND_MAP_VERSION : registers[offset / 4];
    asked = false;
    return 0;
}

static int bus_write(void *context, uint32_t offset, uint32_t value) {
    (void)context;
    asked = offset == SOGRAND_REG_CLEAR;
    registers[offset / 4] = value;
    return 0;
}

int main(void) {
    sogrand_bus_t bus = {bus_read, bus_write, NULL};
    sogrand_core_t core;
    sogrand_receiver_t state;
    uint32_t status[3];
    if (fread(registers, sizeof registers, 1, stdin) != 1 || sogrand_identify(&core, bus)) return 1;
    if (sogrand_read_receiver(&core, &state) || sogrand_set_results(&core, true, false)) return 2;
    printf("%u %u %u %u\n", state.marker.level, state.marker.phase, state.frames_lost, state.locks_lost);
    printf("%u %u %u\n", registers[SOGRAND_REG_RESULTS / 4], sogrand_payload_user(1, true),
           sogrand_with_mode(sogrand_control(7, 0, false, false), 1));
    while (fread(status, sizeof status, 1, stdin) == 1) {
        sogrand_reception_t frame = sogrand_reception(status);
        printf("%u %u %d %d %d %d\n", frame.position, frame.mode, frame.ok, frame.marker.locked,
               frame.followed, frame.disturbed);
    }
    registers[SOGRAND_REG_FEATURES / 4] = 0;
    return sogrand_read_receiver(&core, &state) != SOGRAND_WRONG_CORE;
}
