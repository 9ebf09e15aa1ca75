// The Verilated tester at the far end of a serial line, for tb/test_board.py.
#include <cstdint>
#include <deque>

#include "Vcore.h"

static Vcore* top;
static std::deque<bool> line;  // to the board, a clock each
static int receiving = -1;     // the clocks since a start bit from it
static int bits;

extern "C" void power_up() {
    delete top;
    top = new Vcore;
    line.clear();
    receiving = -1;
}

extern "C" void send_byte(int byte) {
    for (int bit = 0; bit < 10; bit++) line.insert(line.end(), CLOCKS_A_BIT, (byte << 1 | 512) >> bit & 1);
}

// Runs so many clocks, and returns the number of bytes that the board sent.
extern "C" int run(int clocks, uint8_t* sent) {
    int count = 0;
    while (clocks--) {
        top->rx = line.empty() || line.front();
        if (!line.empty()) line.pop_front();
        for (int level : {0, 1}) top->clk = level, top->eval();
        if (receiving < 0 && top->tx) continue;
        if (++receiving % CLOCKS_A_BIT != CLOCKS_A_BIT / 2) continue;
        bits = bits >> 1 | top->tx << 9;
        if (receiving / CLOCKS_A_BIT == 9) sent[count++] = bits >> 1, receiving = -1;
    }
    return count;
}
