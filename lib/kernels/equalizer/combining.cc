// SPDX-License-Identifier: GPL-3.0-or-later
//
// Runs the filters of several receive antennas, a tile at a time so that their sum stays in
// the cache.

#include "equalizer/design.h"
#include "simd/scratch.h"
#include <gnuradio/blockspread/kernels/multipath.h>

#include <algorithm>

namespace gr::blockspread::kernels {

void run(const equalizer_design& design, const sample* const* in_by_antenna, equalizer_job job)
{
    const equalizer_plan& plan = design.plan;
    if (design.branches.empty()) {
        job.in = in_by_antenna[design.live[0]];
        return run(plan, job);
    }

    static const std::vector<sample> unit_tap{ 1 };
    thread_local scratch memory;
    auto* const spare = reinterpret_cast<sample*>(memory.floats(2 * widest_tile * plan.samples));
    for (size_t block = 0; block < job.blocks; block += widest_tile) {
        const size_t count = std::min(widest_tile, job.blocks - block);
        const size_t first = block * job.in_pitch, branches = design.branches.size();
        sample* const sum = job.out + block * plan.block_len;
        for (size_t i = 0; i < branches; ++i) {
            const uintptr_t upcoming = i + 1 < branches
                                           ? uintptr_t(in_by_antenna[design.live[i + 1]] + first)
                                           : job.upcoming + first * sizeof(sample);
            run(design.branches[i], { in_by_antenna[design.live[i]] + first, job.in_pitch,
                                      i == 0 ? sum : spare, count, upcoming });
            if (i > 0)
                add_convolution(unit_tap, spare, sum, count * plan.block_len);
        }
        if (design.decides()) {
            std::fill_n(spare, count * plan.samples, sample());
            for (size_t i = 0; i < count; ++i)
                std::copy_n(sum + i * plan.block_len, plan.block_len,
                            spare + i * plan.samples + design.lead);
            run(plan, { spare, plan.samples, sum, count, uintptr_t(spare) });
        }
    }
}

} // namespace gr::blockspread::kernels
