/* The interface of sogrand_decoder. Written by sogrand generate. */
#ifndef SOGRAND_H
#define SOGRAND_H

#include <stdint.h>

#define SOGRAND_N 195
#define SOGRAND_K 88
#define SOGRAND_ROW_LENGTH 15
#define SOGRAND_BEAT 2
#define SOGRAND_FRAME_BEATS 104
#define SOGRAND_LLR_BYTES 1
#define SOGRAND_RESULT_BYTES 1
#define SOGRAND_LLR_STEP 0.25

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
#define SOGRAND_STATUS_OK_SHIFT 8 /* The decided bits pass every check */
#define SOGRAND_STATUS_OK_MASK 0x00000100u
#define SOGRAND_STATUS_BAD_LENGTH_SHIFT 9 /* TLAST came early or late. The frame was not decoded; its bits are 0 */
#define SOGRAND_STATUS_BAD_LENGTH_MASK 0x00000200u
#define SOGRAND_STATUS_HALF_ITERATIONS_SHIFT 16 /* Product and GLDPC codes: the half-iterations used */
#define SOGRAND_STATUS_HALF_ITERATIONS_MASK 0x01FF0000u
#define SOGRAND_STATUS_CONFIDENCE_SHIFT 16 /* Blocks, if ok: log(p / (1 - p)) in LLR steps, signed */
#define SOGRAND_STATUS_CONFIDENCE_MASK 0xFFFF0000u

/* The registers, by byte offset. */
#define SOGRAND_REG_ID 0x000u /* 0x534F4752, "SOGR" */
#define SOGRAND_ID_VALUE 0x534F4752u
#define SOGRAND_REG_VERSION 0x004u /* Of the ports and registers: 1 */
#define SOGRAND_VERSION_VALUE 0x00000001u
#define SOGRAND_REG_BUILD 0x008u
#define SOGRAND_BUILD_VALUE 0x81080202u
#define SOGRAND_BUILD_LANES_SHIFT 0 /* Component decoders */
#define SOGRAND_BUILD_LANES_MASK 0x0000007Fu
#define SOGRAND_BUILD_BEAT_SHIFT 8 /* LLRs in a beat */
#define SOGRAND_BUILD_BEAT_MASK 0x00007F00u
#define SOGRAND_BUILD_SLOTS_SHIFT 16 /* Frames that the core holds */
#define SOGRAND_BUILD_SLOTS_MASK 0x001F0000u
#define SOGRAND_BUILD_PREFIXES_SHIFT 24 /* That a lane tries in a clock */
#define SOGRAND_BUILD_PREFIXES_MASK 0x07000000u
#define SOGRAND_BUILD_STRUCTURE_SHIFT 28 /* 0 product, 1 gldpc, 2 block */
#define SOGRAND_BUILD_STRUCTURE_MASK 0x30000000u
#define SOGRAND_BUILD_PROGRAMMABLE_SHIFT 31 /* The codes can be written */
#define SOGRAND_BUILD_PROGRAMMABLE_MASK 0x80000000u
#define SOGRAND_REG_FORMAT 0x00Cu
#define SOGRAND_FORMAT_VALUE 0x00020706u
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
#define SOGRAND_REG_ROW_CODE 0x040u
#define SOGRAND_ROW_CODE_N_SHIFT 0 /* The code's length */
#define SOGRAND_ROW_CODE_N_MASK 0x0000007Fu
#define SOGRAND_ROW_CODE_EVEN_SHIFT 8 /* Every codeword has even weight */
#define SOGRAND_ROW_CODE_EVEN_MASK 0x00000100u
#define SOGRAND_ROW_CODE_RANKS_SHIFT 16 /* The least reliable bits that prefixes are made of */
#define SOGRAND_ROW_CODE_RANKS_MASK 0x001F0000u
#define SOGRAND_ROW_CODE_LIST_SIZE_SHIFT 24 /* The codewords kept */
#define SOGRAND_ROW_CODE_LIST_SIZE_MASK 0x1F000000u
#define SOGRAND_REG_ROW_SEARCH 0x044u
#define SOGRAND_ROW_SEARCH_STEPS_SHIFT 0 /* Prefixes tried */
#define SOGRAND_ROW_SEARCH_STEPS_MASK 0x0001FFFFu
#define SOGRAND_REG_ROW_SOFT 0x048u
#define SOGRAND_ROW_SOFT_OFFSET_SHIFT 0 /* Of the missed codewords' cost, in LLR steps */
#define SOGRAND_ROW_SOFT_OFFSET_MASK 0x00003FFFu
#define SOGRAND_ROW_SOFT_ALPHA_SHIFT 16 /* The extrinsic's scale, in sixteenths */
#define SOGRAND_ROW_SOFT_ALPHA_MASK 0x001F0000u
#define SOGRAND_REG_ROW_INFO(i) (0x04Cu + 4u * (i)) /* The information positions */
#define SOGRAND_REG_ROW_H(i) (0x100u + 4u * (i)) /* Column i of H, if programmable */
#define SOGRAND_REG_COLUMN_CODE 0x060u
#define SOGRAND_COLUMN_CODE_N_SHIFT 0 /* The code's length */
#define SOGRAND_COLUMN_CODE_N_MASK 0x0000007Fu
#define SOGRAND_COLUMN_CODE_EVEN_SHIFT 8 /* Every codeword has even weight */
#define SOGRAND_COLUMN_CODE_EVEN_MASK 0x00000100u
#define SOGRAND_COLUMN_CODE_RANKS_SHIFT 16 /* The least reliable bits that prefixes are made of */
#define SOGRAND_COLUMN_CODE_RANKS_MASK 0x001F0000u
#define SOGRAND_COLUMN_CODE_LIST_SIZE_SHIFT 24 /* The codewords kept */
#define SOGRAND_COLUMN_CODE_LIST_SIZE_MASK 0x1F000000u
#define SOGRAND_REG_COLUMN_SEARCH 0x064u
#define SOGRAND_COLUMN_SEARCH_STEPS_SHIFT 0 /* Prefixes tried */
#define SOGRAND_COLUMN_SEARCH_STEPS_MASK 0x0001FFFFu
#define SOGRAND_REG_COLUMN_SOFT 0x068u
#define SOGRAND_COLUMN_SOFT_OFFSET_SHIFT 0 /* Of the missed codewords' cost, in LLR steps */
#define SOGRAND_COLUMN_SOFT_OFFSET_MASK 0x00003FFFu
#define SOGRAND_COLUMN_SOFT_ALPHA_SHIFT 16 /* The extrinsic's scale, in sixteenths */
#define SOGRAND_COLUMN_SOFT_ALPHA_MASK 0x001F0000u
#define SOGRAND_REG_COLUMN_INFO(i) (0x06Cu + 4u * (i)) /* The information positions */
#define SOGRAND_REG_COLUMN_H(i) (0x200u + 4u * (i)) /* Column i of H, if programmable */

/* To load this code: after the first write, wait for STATE to say idle. */
static const uint32_t sogrand_code[][2] = { /* offset, value */
    {0x010u, 0x00000001u},
    {0x040u, 0x0606000Fu},
    {0x044u, 0x00000012u},
    {0x048u, 0x00080005u},
    {0x04Cu, 0x000007FFu},
    {0x050u, 0x00000000u},
    {0x100u, 0x00000009u},
    {0x104u, 0x0000000Bu},
    {0x108u, 0x0000000Fu},
    {0x10Cu, 0x00000007u},
    {0x110u, 0x0000000Eu},
    {0x114u, 0x00000005u},
    {0x118u, 0x0000000Au},
    {0x11Cu, 0x0000000Du},
    {0x120u, 0x00000003u},
    {0x124u, 0x00000006u},
    {0x128u, 0x0000000Cu},
    {0x12Cu, 0x00000001u},
    {0x130u, 0x00000002u},
    {0x134u, 0x00000004u},
    {0x138u, 0x00000008u},
    {0x060u, 0x0607000Du},
    {0x064u, 0x00000028u},
    {0x068u, 0x00080003u},
    {0x06Cu, 0x000000FFu},
    {0x070u, 0x00000000u},
    {0x200u, 0x00000018u},
    {0x204u, 0x0000001Cu},
    {0x208u, 0x0000000Bu},
    {0x20Cu, 0x00000011u},
    {0x210u, 0x0000000Du},
    {0x214u, 0x0000000Cu},
    {0x218u, 0x00000019u},
    {0x21Cu, 0x0000001Eu},
    {0x220u, 0x00000001u},
    {0x224u, 0x00000002u},
    {0x228u, 0x00000004u},
    {0x22Cu, 0x00000008u},
    {0x230u, 0x00000010u},
    {0x018u, 0x00000014u},
    {0x010u, 0x00000000u},
};

#endif
