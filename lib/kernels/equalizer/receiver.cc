// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/design.h"
#include "require.h"
#include "simd/cache.h"
#include "simd/scratch.h"
#include "spreading/despreader_plan.h"
#include <gnuradio/blockspread/kernels/receiver.h>

namespace gr::blockspread::kernels {

void receive(const despreader& despread,
             const std::vector<equalizer>& equalizers,
             const sample* chips,
             sample* const* out,
             size_t blocks)
{
    receive_combining(despread, equalizers, { chips }, out, blocks);
}

void receive_combining(const despreader& despread,
                       const std::vector<equalizer>& equalizers,
                       const std::vector<const sample*>& chips_by_antenna,
                       sample* const* out,
                       size_t blocks)
{
    const block_shape shape = despread.shape();
    const size_t users = despread.users(), antennas = chips_by_antenna.size();
    require(equalizers.size() == users, "there are ", equalizers.size(), " equalizers for ", users,
            " users");
    for (const auto& each : equalizers) {
        require(each.samples() == shape.samples, "an equalizer takes blocks of ", each.samples(),
                " samples; the despreader yields ", shape.samples);
        require(each.antennas() == antennas, "an equalizer has ", each.antennas(),
                " antennas; there are chips from ", antennas);
    }

    // Each user's blocks lie together, and start on a cache line. Odd numbers of lines spread
    // the blocks and the users over the sets.
    constexpr size_t line = line_bytes / sizeof(sample);
    const size_t block_pitch = (hwy::DivCeil(shape.samples, line) | 1) * line;
    const size_t user_pitch = widest_tile * block_pitch + line;
    thread_local scratch memory;
    auto* const base = reinterpret_cast<sample*>(memory.floats(2 * antennas * users * user_pitch));
    std::vector<sample*> despread_rows(antennas * users); // [antenna][user]
    for (size_t row = 0; row < despread_rows.size(); ++row)
        despread_rows[row] = base + row * user_pitch;

    for (size_t block = 0; block < blocks; block += widest_tile) {
        const size_t count = std::min(widest_tile, blocks - block);
        for (size_t antenna = 0; antenna < antennas; ++antenna)
            run(plan_of(despread), chips_by_antenna[antenna] + block * shape.chips,
                despread_rows.data() + antenna * users, block_pitch, count);
        for (size_t user = 0; user < users; ++user) {
            // Each equalizer fetches its share of the next chips, if they would stay in cache.
            // If not, the next user's samples and weights have left it too.
            auto upcoming = uintptr_t(chips_by_antenna[0] + (block + count) * shape.chips) +
                            count * user * shape.samples * sizeof(sample);
            if (shape.chips > cached_block_chips && user + 1 < users) {
                upcoming = uintptr_t(despread_rows[user + 1]);
                fetch_weights(design_of(equalizers[user + 1]).plan);
            }
            const sample* in[max_antennas];
            for (size_t antenna = 0; antenna < antennas; ++antenna)
                in[antenna] = despread_rows[antenna * users + user];
            const equalizer_design& design = design_of(equalizers[user]);
            run(design, in,
                { nullptr, block_pitch, out[user] + block * design.plan.block_len, count,
                  upcoming });
        }
    }
}

} // namespace gr::blockspread::kernels
