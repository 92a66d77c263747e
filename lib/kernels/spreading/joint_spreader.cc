// SPDX-License-Identifier: GPL-3.0-or-later
#include "require.h"
#include "simd/scratch.h"
#include "spreading/despreader_plan.h"
#include "spreading/spreader.h"

#include <algorithm>

namespace gr::blockspread::kernels {
namespace {

/// Samples that stay in the first-level cache, beside what is made of them.
constexpr size_t samples_at_once = 1024;

} // namespace

despreader make_mixer(size_t block_len, size_t copies, const std::vector<sample>& codes)
{
    require(copies > 0, "a spreader needs at least 1 copy");
    const size_t slots = codes.size() / copies;
    return { { slots * block_len, block_len, block_len },
             copies,
             std::vector<correlator>{ { 0, 0, block_len, slots, codes } } };
}

joint_spreader::joint_spreader(size_t block_len,
                               size_t copies,
                               const std::vector<sample>& codes,
                               std::vector<size_t> slots,
                               const std::vector<long>& sources,
                               std::vector<sample> fill)
    : d_mixer(make_mixer(block_len, copies, codes)),
      d_slots(std::move(slots)),
      d_fill(std::move(fill))
{
    require(sources.size() == chips(), "there are ", sources.size(), " sources for ", chips(),
            " chips");
    for (const size_t slot : d_slots)
        require(slot < codes.size() / copies, "slot ", slot, " has no code");
    for (size_t chip = 0; chip < chips(); ++chip) {
        const long source = sources[chip], last = chip ? sources[chip - 1] : 0;
        require(source < long(copies * block_len), "chip ", chip, " has no source ", source);
        if (chip && (last < 0 ? source < 0 : source == last + 1))
            ++d_runs.back().width;
        else
            d_runs.push_back({ chip, 1, source });
    }
}

void joint_spreader::operator()(const sample* const* in, sample* out, size_t blocks) const
{
    const size_t size = block_len(), copies = d_mixer.users();
    const size_t in_pitch = d_mixer.shape().chips, mixed_pitch = copies * size;
    const size_t batch = std::max<size_t>(samples_at_once / in_pitch, 1);
    thread_local scratch memory;
    auto* const symbols =
        reinterpret_cast<sample*>(memory.floats(2 * batch * (in_pitch + mixed_pitch)));
    sample* const mixed = symbols + batch * in_pitch;
    std::fill(symbols, mixed, sample());
    std::vector<sample*> rows(copies);
    for (size_t copy = 0; copy < copies; ++copy)
        rows[copy] = mixed + copy * size;

    for (size_t first = 0; first < blocks; first += batch) {
        const size_t count = std::min(batch, blocks - first);
        for (size_t block = 0; block < count; ++block)
            for (size_t input = 0; input < inputs(); ++input)
                std::copy_n(in[input] + (first + block) * size, size,
                            symbols + block * in_pitch + d_slots[input] * size);
        kernels::run(plan_of(d_mixer), symbols, rows.data(), mixed_pitch, count);
        for (size_t block = 0; block < count; ++block, out += chips()) {
            for (const auto [chip, width, source] : d_runs) {
                const sample* const from =
                    source < 0 ? &d_fill[chip] : mixed + block * mixed_pitch + source;
                if (width == 1) // as in DS-CDMA, where a call for each chip would be slow
                    out[chip] = *from;
                else
                    std::copy_n(from, width, out + chip);
            }
        }
    }
}

} // namespace gr::blockspread::kernels
