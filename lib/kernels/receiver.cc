// SPDX-License-Identifier: GPL-3.0-or-later
#include "require.h"
#include "scratch.h"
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

    constexpr size_t batch = 16; // fills the lanes of the widest target
    // An extra cache line each keeps the users out of one another's cache sets.
    const size_t pitch = batch * shape.samples + 64 / sizeof(sample);
    thread_local scratch memory;
    auto* const base = reinterpret_cast<sample*>(memory.floats(2 * users * pitch));
    std::vector<sample*> despread_by_user(users);
    for (size_t user = 0; user < users; ++user)
        despread_by_user[user] = base + user * pitch;

    for (size_t block = 0; block < blocks; block += batch) {
        const size_t count = std::min(batch, blocks - block);
        despread(chips + block * shape.chips, despread_by_user.data(), count);
        for (size_t user = 0; user < users; ++user) {
            const equalizer& equalize = equalizers[user];
            equalize(despread_by_user[user], out[user] + block * equalize.block_len(), count);
        }
    }
}

} // namespace gr::blockspread::kernels
