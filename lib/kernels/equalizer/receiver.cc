// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/plan.h"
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
    const block_shape shape = despread.shape();
    const size_t users = despread.users();
    require(equalizers.size() == users, "there are ", equalizers.size(), " equalizers for ", users,
            " users");
    for (const auto& each : equalizers)
        require(each.samples() == shape.samples, "an equalizer takes blocks of ", each.samples(),
                " samples; the despreader yields ", shape.samples);

    // Each user's blocks lie together, and start on a cache line. Odd numbers of lines spread
    // the blocks and the users over the sets.
    constexpr size_t line = line_bytes / sizeof(sample);
    const size_t block_pitch = (hwy::DivCeil(shape.samples, line) | 1) * line;
    const size_t user_pitch = widest_tile * block_pitch + line;
    thread_local scratch memory;
    auto* const base = reinterpret_cast<sample*>(memory.floats(2 * users * user_pitch));
    std::vector<sample*> despread_by_user(users);
    for (size_t user = 0; user < users; ++user)
        despread_by_user[user] = base + user * user_pitch;

    for (size_t block = 0; block < blocks; block += widest_tile) {
        const size_t count = std::min(widest_tile, blocks - block);
        const sample* const batch = chips + block * shape.chips;
        run(plan_of(despread), batch, despread_by_user.data(), block_pitch, count);
        for (size_t user = 0; user < users; ++user) {
            // Each equalizer fetches its share of the next chips, if they would stay in cache.
            // If not, the next user's samples and weights have left it too.
            auto upcoming =
                uintptr_t(batch) + count * (shape.chips + user * shape.samples) * sizeof(sample);
            if (shape.chips > cached_block_chips && user + 1 < users) {
                upcoming = uintptr_t(despread_by_user[user + 1]);
                fetch_weights(plan_of(equalizers[user + 1]));
            }
            const equalizer_plan& plan = plan_of(equalizers[user]);
            run(plan, { despread_by_user[user], block_pitch, out[user] + block * plan.block_len,
                        count, upcoming });
        }
    }
}

} // namespace gr::blockspread::kernels
