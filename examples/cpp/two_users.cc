// SPDX-License-Identifier: GPL-3.0-or-later
// Two CIBS users, one 40 dB above the other, cross different channels and are parted.
#include <gnuradio/blockspread/kernels/receiver.h>

#include <cstdio>

using namespace gr::blockspread::kernels;

int main()
{
    constexpr size_t users = 2, block_len = 3, guard = 1, copy = block_len + guard;
    const std::vector<sample> codes = { 1, 1, 1, -1 }; // [user][chip]
    const coefficients taps[users] = { { 100.0, { 0, 50 } }, { 1.0, -0.5 } };
    const float sent[users][block_len] = { { 1, 1, -1 }, { -1, 1, -1 } };

    std::vector<sample> chips(users * copy);
    for (size_t user = 0; user < users; user++)
        for (size_t chip = 0; chip < users; chip++)
            for (size_t k = 0; k < block_len; k++)
                for (size_t lag = 0; lag <= guard; lag++)
                    chips[chip * copy + k + lag] +=
                        0.5f * codes[user * users + chip] * sent[user][k] * sample(taps[user][lag]);

    const despreader despread({ chips.size(), copy, copy }, users,
                              { correlator{ 0, 0, copy, users, codes } });
    const block_model model{ block_len, guard, false, coefficients(copy, 1.0) };
    const std::vector<equalizer> equalizers = { { model, "zf", taps[0], 0 },
                                                { model, "zf", taps[1], 0 } };
    sample symbols[users][block_len];
    sample* const out[] = { symbols[0], symbols[1] };
    receive(despread, equalizers, chips.data(), out, 1);

    for (const auto& own : symbols)
        std::printf("%+.2f %+.2f %+.2f\n", own[0].real(), own[1].real(), own[2].real());
}
