// sogrand.h, written by sogrand generate, version 0.1.0.
// Code: product of bch-15-11 and rlc-13-8-2; n = 195, k = 88, identity 79e173b0c629065b
// Settings: iterations 20, second-look 0, doubt 0.0, steps [18, 40], ranks [6, 7], flips 1,
//     soft-output sogrand, list-size 4, alpha 0.5625, boost 0.0, late-boost 0.0, offset 0.5,
//     llr-bits 6, fraction-bits 2, extrinsic-bits 6, cost-bits 7, app-bits 7
// Hardware: lanes 2, team 1, beat 2, prefixes 1, slots 8, engines 1, programmable up to n = 16
// Command: sogrand generate --code bch-15-11 --column-code rlc-13-8-2 --programmable ebch-16-11 --lanes 2 --revision 3 --out .

/* The interface of sogrand_decoder. Headers for several codes can be included together. */

#ifndef SOGRAND_H
#define SOGRAND_H

#include <stddef.h>
#include <stdint.h>

/* The control and status words. */
#define SOGRAND_CTRL_TAG_SHIFT 0 /* Returned in the frame's status */
#define SOGRAND_CTRL_TAG_MASK 0x000000FFu
#define SOGRAND_CTRL_ITERATIONS_SHIFT 8 /* The iteration limit; 0 takes the ITERATIONS register */
#define SOGRAND_CTRL_ITERATIONS_MASK 0x0000FF00u
#define SOGRAND_CTRL_SOFT_SHIFT 16 /* Give APP LLRs beside the decided bits */
#define SOGRAND_CTRL_SOFT_MASK 0x00010000u
#define SOGRAND_CTRL_INFO_ONLY_SHIFT 17 /* Give the information bits alone */
#define SOGRAND_CTRL_INFO_ONLY_MASK 0x00020000u
#define SOGRAND_STATUS_TAG_SHIFT 0 /* From the frame's control word */
#define SOGRAND_STATUS_TAG_MASK 0x000000FFu
#define SOGRAND_STATUS_OK_SHIFT 8 /* The decided bits pass every check, and any CRC */
#define SOGRAND_STATUS_OK_MASK 0x00000100u
#define SOGRAND_STATUS_BAD_LENGTH_SHIFT 9 /* TLAST came early or late. The frame was not decoded; its bits are 0 */
#define SOGRAND_STATUS_BAD_LENGTH_MASK 0x00000200u
#define SOGRAND_STATUS_CUT_SHORT_SHIFT 10 /* The core ended the frame early, to keep up */
#define SOGRAND_STATUS_CUT_SHORT_MASK 0x00000400u
#define SOGRAND_STATUS_BAD_CRC_SHIFT 11 /* With --crc: the decided message's CRC is wrong */
#define SOGRAND_STATUS_BAD_CRC_MASK 0x00000800u
#define SOGRAND_STATUS_HALF_ITERATIONS_SHIFT 16 /* Product and GLDPC codes: the half-iterations used */
#define SOGRAND_STATUS_HALF_ITERATIONS_MASK 0x01FF0000u
#define SOGRAND_STATUS_CONFIDENCE_SHIFT 16 /* Blocks, if ok: log(p / (1 - p)) in LLR steps, signed */
#define SOGRAND_STATUS_CONFIDENCE_MASK 0xFFFF0000u

/* The registers, by byte offset. */
#define SOGRAND_REG_ID 0x000u /* 0x534F4752, "SOGR" */
#define SOGRAND_REG_VERSION 0x004u /* Of the ports and registers: 1 */
#define SOGRAND_REG_BUILD 0x008u
#define SOGRAND_BUILD_LANES_SHIFT 0 /* Bits that an engine decodes in a clock */
#define SOGRAND_BUILD_LANES_MASK 0x000000FFu
#define SOGRAND_BUILD_BEAT_SHIFT 8 /* LLRs in a beat */
#define SOGRAND_BUILD_BEAT_MASK 0x0000FF00u
#define SOGRAND_BUILD_SLOTS_SHIFT 16 /* Frames that an engine holds */
#define SOGRAND_BUILD_SLOTS_MASK 0x001F0000u
#define SOGRAND_BUILD_PREFIXES_SHIFT 24 /* That a search tries in a clock */
#define SOGRAND_BUILD_PREFIXES_MASK 0x07000000u
#define SOGRAND_BUILD_STRUCTURE_SHIFT 28 /* 0 product, 1 gldpc, 2 block */
#define SOGRAND_BUILD_STRUCTURE_MASK 0x30000000u
#define SOGRAND_BUILD_PACKED_SHIFT 30 /* The streams have no padding and no holes */
#define SOGRAND_BUILD_PACKED_MASK 0x40000000u
#define SOGRAND_BUILD_PROGRAMMABLE_SHIFT 31 /* The codes can be written */
#define SOGRAND_BUILD_PROGRAMMABLE_MASK 0x80000000u
#define SOGRAND_REG_FORMAT 0x00Cu
#define SOGRAND_FORMAT_LLR_BITS_SHIFT 0 /* Input LLRs saturate to this width */
#define SOGRAND_FORMAT_LLR_BITS_MASK 0x0000000Fu
#define SOGRAND_FORMAT_APP_BITS_SHIFT 8 /* The width of an APP LLR */
#define SOGRAND_FORMAT_APP_BITS_MASK 0x00000F00u
#define SOGRAND_FORMAT_FRACTION_BITS_SHIFT 16 /* An LLR step is 2 to the minus this, signed */
#define SOGRAND_FORMAT_FRACTION_BITS_MASK 0x00FF0000u
#define SOGRAND_REG_HOLD 0x010u
#define SOGRAND_HOLD_HOLD_SHIFT 0 /* Start no new frame */
#define SOGRAND_HOLD_HOLD_MASK 0x00000001u
#define SOGRAND_REG_STATE 0x014u
#define SOGRAND_STATE_IDLE_SHIFT 0 /* No frame is in the core */
#define SOGRAND_STATE_IDLE_MASK 0x00000001u
#define SOGRAND_REG_ITERATIONS 0x018u
#define SOGRAND_ITERATIONS_ITERATIONS_SHIFT 0 /* The limit for frames whose control word gives none; not 0 */
#define SOGRAND_ITERATIONS_ITERATIONS_MASK 0x000000FFu
#define SOGRAND_REG_CLEAR 0x01Cu
#define SOGRAND_CLEAR_CLEAR_SHIFT 0 /* Write 1 to zero the counters */
#define SOGRAND_CLEAR_CLEAR_MASK 0x00000001u
#define SOGRAND_REG_FRAMES 0x020u /* Status words sent */
#define SOGRAND_REG_FAILURES 0x024u /* Of those, the ones without ok */
#define SOGRAND_REG_BAD_LENGTHS 0x028u /* Of those, the ones with bad_length */
#define SOGRAND_REG_HALF_ITERATIONS 0x02Cu /* Summed over the frames */
#define SOGRAND_REG_FEATURES 0x030u
#define SOGRAND_FEATURES_TRUE_SUMS_SHIFT 0 /* The core has the sogrand soft output */
#define SOGRAND_FEATURES_TRUE_SUMS_MASK 0x00000001u
#define SOGRAND_FEATURES_PARITY_SHIFT 1 /* It can decode a parity code */
#define SOGRAND_FEATURES_PARITY_MASK 0x00000002u
#define SOGRAND_REG_KEEP_UP 0x034u
#define SOGRAND_KEEP_UP_KEEP_UP_SHIFT 0 /* End the oldest frame early, sooner than stall the input */
#define SOGRAND_KEEP_UP_KEEP_UP_MASK 0x00000001u
#define SOGRAND_REG_CUT_SHORT 0x038u /* Of the frames, those with cut_short */
#define SOGRAND_REG_CORRECTED 0x03Cu /* Bits sent whose decision is not the channel's */
#define SOGRAND_REG_ROW_CODE 0x040u
#define SOGRAND_ROW_CODE_N_SHIFT 0 /* The code's length */
#define SOGRAND_ROW_CODE_N_MASK 0x000000FFu
#define SOGRAND_ROW_CODE_EVEN_SHIFT 8 /* Every codeword has even weight */
#define SOGRAND_ROW_CODE_EVEN_MASK 0x00000100u
#define SOGRAND_ROW_CODE_TWO_FLIPS_SHIFT 9 /* A step finds two last flips; never in a programmable core */
#define SOGRAND_ROW_CODE_TWO_FLIPS_MASK 0x00000200u
#define SOGRAND_ROW_CODE_PARITY_SHIFT 10 /* The code has one check, on all its bits */
#define SOGRAND_ROW_CODE_PARITY_MASK 0x00000400u
#define SOGRAND_ROW_CODE_RANKS_SHIFT 16 /* The least reliable bits that prefixes are made of */
#define SOGRAND_ROW_CODE_RANKS_MASK 0x001F0000u
#define SOGRAND_ROW_CODE_LIST_SIZE_SHIFT 24 /* The codewords kept */
#define SOGRAND_ROW_CODE_LIST_SIZE_MASK 0x1F000000u
#define SOGRAND_REG_ROW_SEARCH 0x044u
#define SOGRAND_ROW_SEARCH_STEPS_SHIFT 0 /* Prefixes tried */
#define SOGRAND_ROW_SEARCH_STEPS_MASK 0x0001FFFFu
#define SOGRAND_ROW_SEARCH_DEPTH_SHIFT 24 /* With true_sums: the ranks that count as searched */
#define SOGRAND_ROW_SEARCH_DEPTH_MASK 0x1F000000u
#define SOGRAND_REG_ROW_SOFT 0x048u
#define SOGRAND_ROW_SOFT_OFFSET_SHIFT 0 /* Of the missed codewords' cost, in LLR steps */
#define SOGRAND_ROW_SOFT_OFFSET_MASK 0x00003FFFu
#define SOGRAND_ROW_SOFT_ALPHA_SHIFT 16 /* The extrinsic's scale, in sixteenths */
#define SOGRAND_ROW_SOFT_ALPHA_MASK 0x001F0000u
#define SOGRAND_ROW_SOFT_BOOST_SHIFT 24 /* Added to it in the first iteration */
#define SOGRAND_ROW_SOFT_BOOST_MASK 0x1F000000u
#define SOGRAND_ROW_SOFT_TRUE_SUMS_SHIFT 31 /* The soft output: 1 for sogrand, 0 for max-log */
#define SOGRAND_ROW_SOFT_TRUE_SUMS_MASK 0x80000000u
#define SOGRAND_REG_ROW_INFO(i) (0x04Cu + 4u * (i)) /* The information positions */
#define SOGRAND_REG_ROW_LOOK 0x05Cu
#define SOGRAND_ROW_LOOK_SECOND_LOOK_SHIFT 0 /* H, or 0 for none. A write to the layer's CODE zeroes this register */
#define SOGRAND_ROW_LOOK_SECOND_LOOK_MASK 0x000001FFu
#define SOGRAND_ROW_LOOK_DOUBT_SHIFT 9 /* theta, in LLR steps */
#define SOGRAND_ROW_LOOK_DOUBT_MASK 0x007FFE00u
#define SOGRAND_ROW_LOOK_LATE_BOOST_SHIFT 24 /* Added to alpha from the fifth iteration on */
#define SOGRAND_ROW_LOOK_LATE_BOOST_MASK 0x07000000u
#define SOGRAND_REG_ROW_H(i) (0x100u + 4u * (i)) /* Column i of H, if programmable */
#define SOGRAND_REG_COLUMN_CODE 0x060u
#define SOGRAND_COLUMN_CODE_N_SHIFT 0 /* The code's length */
#define SOGRAND_COLUMN_CODE_N_MASK 0x000000FFu
#define SOGRAND_COLUMN_CODE_EVEN_SHIFT 8 /* Every codeword has even weight */
#define SOGRAND_COLUMN_CODE_EVEN_MASK 0x00000100u
#define SOGRAND_COLUMN_CODE_TWO_FLIPS_SHIFT 9 /* A step finds two last flips; never in a programmable core */
#define SOGRAND_COLUMN_CODE_TWO_FLIPS_MASK 0x00000200u
#define SOGRAND_COLUMN_CODE_PARITY_SHIFT 10 /* The code has one check, on all its bits */
#define SOGRAND_COLUMN_CODE_PARITY_MASK 0x00000400u
#define SOGRAND_COLUMN_CODE_RANKS_SHIFT 16 /* The least reliable bits that prefixes are made of */
#define SOGRAND_COLUMN_CODE_RANKS_MASK 0x001F0000u
#define SOGRAND_COLUMN_CODE_LIST_SIZE_SHIFT 24 /* The codewords kept */
#define SOGRAND_COLUMN_CODE_LIST_SIZE_MASK 0x1F000000u
#define SOGRAND_REG_COLUMN_SEARCH 0x064u
#define SOGRAND_COLUMN_SEARCH_STEPS_SHIFT 0 /* Prefixes tried */
#define SOGRAND_COLUMN_SEARCH_STEPS_MASK 0x0001FFFFu
#define SOGRAND_COLUMN_SEARCH_DEPTH_SHIFT 24 /* With true_sums: the ranks that count as searched */
#define SOGRAND_COLUMN_SEARCH_DEPTH_MASK 0x1F000000u
#define SOGRAND_REG_COLUMN_SOFT 0x068u
#define SOGRAND_COLUMN_SOFT_OFFSET_SHIFT 0 /* Of the missed codewords' cost, in LLR steps */
#define SOGRAND_COLUMN_SOFT_OFFSET_MASK 0x00003FFFu
#define SOGRAND_COLUMN_SOFT_ALPHA_SHIFT 16 /* The extrinsic's scale, in sixteenths */
#define SOGRAND_COLUMN_SOFT_ALPHA_MASK 0x001F0000u
#define SOGRAND_COLUMN_SOFT_BOOST_SHIFT 24 /* Added to it in the first iteration */
#define SOGRAND_COLUMN_SOFT_BOOST_MASK 0x1F000000u
#define SOGRAND_COLUMN_SOFT_TRUE_SUMS_SHIFT 31 /* The soft output: 1 for sogrand, 0 for max-log */
#define SOGRAND_COLUMN_SOFT_TRUE_SUMS_MASK 0x80000000u
#define SOGRAND_REG_COLUMN_INFO(i) (0x06Cu + 4u * (i)) /* The information positions */
#define SOGRAND_REG_COLUMN_LOOK 0x07Cu
#define SOGRAND_COLUMN_LOOK_SECOND_LOOK_SHIFT 0 /* H, or 0 for none. A write to the layer's CODE zeroes this register */
#define SOGRAND_COLUMN_LOOK_SECOND_LOOK_MASK 0x000001FFu
#define SOGRAND_COLUMN_LOOK_DOUBT_SHIFT 9 /* theta, in LLR steps */
#define SOGRAND_COLUMN_LOOK_DOUBT_MASK 0x007FFE00u
#define SOGRAND_COLUMN_LOOK_LATE_BOOST_SHIFT 24 /* Added to alpha from the fifth iteration on */
#define SOGRAND_COLUMN_LOOK_LATE_BOOST_MASK 0x07000000u
#define SOGRAND_REG_COLUMN_H(i) (0x200u + 4u * (i)) /* Column i of H, if programmable */
#define SOGRAND_REG_IRQ_ENABLE 0x080u
#define SOGRAND_IRQ_ENABLE_FAILURE_SHIFT 0 /* Raise irq while this is pending */
#define SOGRAND_IRQ_ENABLE_FAILURE_MASK 0x00000001u
#define SOGRAND_IRQ_ENABLE_BAD_LENGTH_SHIFT 1 /* Raise irq while this is pending */
#define SOGRAND_IRQ_ENABLE_BAD_LENGTH_MASK 0x00000002u
#define SOGRAND_REG_IRQ_PENDING 0x084u
#define SOGRAND_IRQ_PENDING_FAILURE_SHIFT 0 /* A frame was decoded, and is not ok */
#define SOGRAND_IRQ_PENDING_FAILURE_MASK 0x00000001u
#define SOGRAND_IRQ_PENDING_BAD_LENGTH_SHIFT 1 /* A frame had bad_length */
#define SOGRAND_IRQ_PENDING_BAD_LENGTH_MASK 0x00000002u
#define SOGRAND_REG_IRQ_CLEAR 0x088u
#define SOGRAND_IRQ_CLEAR_FAILURE_SHIFT 0 /* Write 1, and it is no longer pending */
#define SOGRAND_IRQ_CLEAR_FAILURE_MASK 0x00000001u
#define SOGRAND_IRQ_CLEAR_BAD_LENGTH_SHIFT 1 /* Write 1, and it is no longer pending */
#define SOGRAND_IRQ_CLEAR_BAD_LENGTH_MASK 0x00000002u
#define SOGRAND_REG_BAD_CRCS 0x08Cu /* Of the frames, those with bad_crc */
#define SOGRAND_REG_SIZES 0x090u
#define SOGRAND_SIZES_TEAM_SHIFT 0 /* Lanes that decode one word together */
#define SOGRAND_SIZES_TEAM_MASK 0x000000FFu
#define SOGRAND_SIZES_ENGINES_SHIFT 8 /* Side by side */
#define SOGRAND_SIZES_ENGINES_MASK 0x0000FF00u
#define SOGRAND_SIZES_CRC_SHIFT 16 /* The bits of the message's CRC, or 0 */
#define SOGRAND_SIZES_CRC_MASK 0x00FF0000u
#define SOGRAND_REG_CAPACITY 0x094u
#define SOGRAND_CAPACITY_N_SHIFT 0 /* The longest code that the core can hold */
#define SOGRAND_CAPACITY_N_MASK 0x000000FFu
#define SOGRAND_CAPACITY_SYNDROME_BITS_SHIFT 8 /* The most bits in a column of H */
#define SOGRAND_CAPACITY_SYNDROME_BITS_MASK 0x00001F00u
#define SOGRAND_CAPACITY_RANKS_SHIFT 16 /* The most ranks */
#define SOGRAND_CAPACITY_RANKS_MASK 0x001F0000u
#define SOGRAND_CAPACITY_LIST_SIZE_SHIFT 24 /* The longest list */
#define SOGRAND_CAPACITY_LIST_SIZE_MASK 0x1F000000u
#define SOGRAND_REG_MOST_STEPS 0x098u /* The longest search that the core can hold */
#define SOGRAND_ID_VALUE 0x534F4752u
#define SOGRAND_VERSION_VALUE 0x00000001u
#define SOGRAND_SIZES_VALUE 0x00000101u
#define SOGRAND_CAPACITY_VALUE 0x06070510u
#define SOGRAND_MOST_STEPS_VALUE 0x00000040u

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
typedef struct sogrand_table sogrand_code_t;

#endif

/* The driver serves any code, so it takes no more than the above. */
#ifndef SOGRAND_REGISTERS_ONLY

#ifndef SOGRAND_BCH_15_11_RLC_13_8_2_DIGEST
#define SOGRAND_BCH_15_11_RLC_13_8_2_DIGEST 0xA7A1CD13u
static const uint32_t sogrand_bch_15_11_rlc_13_8_2_code[][2] = {
    {0x010u, 0x00000001u}, {0x040u, 0x0406000Fu}, {0x044u, 0x05000012u},
    {0x048u, 0x8009000Cu}, {0x04Cu, 0x000007FFu}, {0x050u, 0x00000000u},
    {0x100u, 0x00000009u}, {0x104u, 0x0000000Bu}, {0x108u, 0x0000000Fu},
    {0x10Cu, 0x00000007u}, {0x110u, 0x0000000Eu}, {0x114u, 0x00000005u},
    {0x118u, 0x0000000Au}, {0x11Cu, 0x0000000Du}, {0x120u, 0x00000003u},
    {0x124u, 0x00000006u}, {0x128u, 0x0000000Cu}, {0x12Cu, 0x00000001u},
    {0x130u, 0x00000002u}, {0x134u, 0x00000004u}, {0x138u, 0x00000008u},
    {0x060u, 0x0407000Du}, {0x064u, 0x06000028u}, {0x068u, 0x8009000Fu},
    {0x06Cu, 0x000000FFu}, {0x070u, 0x00000000u}, {0x200u, 0x00000018u},
    {0x204u, 0x0000001Cu}, {0x208u, 0x0000000Bu}, {0x20Cu, 0x00000011u},
    {0x210u, 0x0000000Du}, {0x214u, 0x0000000Cu}, {0x218u, 0x00000019u},
    {0x21Cu, 0x0000001Eu}, {0x220u, 0x00000001u}, {0x224u, 0x00000002u},
    {0x228u, 0x00000004u}, {0x22Cu, 0x00000008u}, {0x230u, 0x00000010u},
    {0x018u, 0x00000014u}, {0x010u, 0x00000000u},
};
static const sogrand_code_t sogrand_bch_15_11_rlc_13_8_2 = {
    195, 88, 15, 0x81080202u, 0x00020706u, 41, sogrand_bch_15_11_rlc_13_8_2_code, 0, NULL, 0, NULL,
};
#elif SOGRAND_BCH_15_11_RLC_13_8_2_DIGEST != 0xA7A1CD13u
#error "Two headers hold different tables of one name: generate one of them with another --name"
#endif

/* This core's sizes. If the header of a different core is included too, they are withdrawn. */
#ifndef SOGRAND_CORE_DIGEST
#define SOGRAND_CORE_DIGEST 0x32FC8BF9u
#define SOGRAND_BEAT 2
#define SOGRAND_LLR_BYTES 1
#define SOGRAND_RESULT_BYTES 1
#define SOGRAND_LLR_STEP 0.25
#define SOGRAND_BUILD_VALUE 0x81080202u
#define SOGRAND_FORMAT_VALUE 0x00020706u
#define SOGRAND_FEATURES_VALUE 0x00000003u
#elif SOGRAND_CORE_DIGEST != 0x32FC8BF9u
#undef SOGRAND_BEAT
#undef SOGRAND_LLR_BYTES
#undef SOGRAND_RESULT_BYTES
#undef SOGRAND_LLR_STEP
#undef SOGRAND_BUILD_VALUE
#undef SOGRAND_FORMAT_VALUE
#undef SOGRAND_FEATURES_VALUE
#endif

/* Short names for this code. If another code is included too, they are withdrawn. */
#ifndef SOGRAND_SIZES_DIGEST
#define SOGRAND_SIZES_DIGEST 0xBC3A9F68u
#define SOGRAND_N 195
#define SOGRAND_K 88
#define SOGRAND_ROW_LENGTH 15
#define SOGRAND_FRAME_BEATS 104
#define sogrand_this_code sogrand_bch_15_11_rlc_13_8_2
#define sogrand_code sogrand_bch_15_11_rlc_13_8_2_code
#elif SOGRAND_SIZES_DIGEST != 0xBC3A9F68u
#undef SOGRAND_N
#undef SOGRAND_K
#undef SOGRAND_ROW_LENGTH
#undef SOGRAND_FRAME_BEATS
#undef sogrand_this_code
#undef sogrand_code
#endif

/* With KEEP_UP set and the outputs read, frames that start this many clocks apart never stall.
 * A name is withdrawn if another header would give it another value. */
#ifndef SOGRAND_INTERVAL_DIGEST
#define SOGRAND_INTERVAL_DIGEST 0x3C333535u
#define SOGRAND_SHORTEST_INTERVAL 410
#elif SOGRAND_INTERVAL_DIGEST != 0x3C333535u
#undef SOGRAND_SHORTEST_INTERVAL
#endif
#ifndef SOGRAND_BCH_15_11_RLC_13_8_2_INTERVAL_DIGEST
#define SOGRAND_BCH_15_11_RLC_13_8_2_INTERVAL_DIGEST 0x522B5B19u
#define SOGRAND_BCH_15_11_RLC_13_8_2_SHORTEST_INTERVAL 410
#elif SOGRAND_BCH_15_11_RLC_13_8_2_INTERVAL_DIGEST != 0x522B5B19u
#undef SOGRAND_BCH_15_11_RLC_13_8_2_SHORTEST_INTERVAL
#endif

#endif
