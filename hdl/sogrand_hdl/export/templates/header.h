/* The interface of @{name}_decoder. Headers for several codes can be included together. */

#ifndef @{NAME}_H
#define @{NAME}_H

#include <stddef.h>
#include <stdint.h>

@registers

/* A code, as the driver takes it. Positions count row by row through the whole frame, from 0.
 * Folders of any --name share this type, so each one's driver takes the others' tables. */
#ifndef SOGRAND_TABLE_DEFINED
#define SOGRAND_TABLE_DEFINED
struct sogrand_table {
    uint32_t n, k, row_length;   /* bits: in the whole frame, in its payload, and in a row */
    uint32_t build, format;      /* those registers, of the core that it was generated with */
    uint32_t write_count;        /* 0, unless that core is programmable */
    const uint32_t (*writes)[2]; /* offset and value. After the first, wait until STATE is idle */
    uint32_t unsent_count;
    const uint16_t *unsent;      /* the positions of the skipped and the punctured bits */
    uint32_t known_count;
    const uint16_t *known;       /* the positions of the skipped and the zero bits */
};
#endif
typedef struct sogrand_table @{name}_code_t;

#endif

/* The driver serves any code, so it takes no more than the above. */
#ifndef @{NAME}_REGISTERS_ONLY

#ifndef @{CODE}_DIGEST
#define @{CODE}_DIGEST @code_digest
@table
#elif @{CODE}_DIGEST != @code_digest
#error "Two headers hold different tables of one name: generate one of them with another --name"
#endif

@{link}/* This core's sizes. If the header of a different core is included too, they are withdrawn. */
@core

/* Short names for this code. If another code is included too, they are withdrawn. */
@sizes

/* With KEEP_UP set and the outputs read, frames that start this many clocks apart never stall.
 * A name is withdrawn if another header would give it another value. */
@intervals

#endif
