/* The interface of @{name}_decoder, an oFEC core. N and K are the bits in a frame and in its message.
 * FRAME_CLOCKS is the time of a frame, and LATENCY that from its last LLR to its first result. */

#ifndef @{NAME}_H
#define @{NAME}_H

@registers

#endif
