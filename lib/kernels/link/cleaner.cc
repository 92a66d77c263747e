// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/cleaner.h"
#include "require.h"
#include "simd/cache.h"
#include <gnuradio/blockspread/kernels/multipath.h>

namespace gr::blockspread::kernels {
namespace {

constexpr size_t cells_at_once = 32; // which stay in the cache

} // namespace

cleaner::cleaner(size_t cell, double edge, size_t first_snapshot_len, size_t snapshot_len)
    : d_cell(cell),
      d_snapshot_len(snapshot_len),
      d_blanker(cell, edge),
      d_line((2 + cells_at_once) * cell),
      d_due(first_snapshot_len)
{
    for (const size_t size : { first_snapshot_len, snapshot_len })
        require(cell > 0 && size > 0 && size % (cells_at_once * cell) == 0, size,
                " samples are no multiple of ", cells_at_once, " cells");
}

std::pair<size_t, size_t> cleaner::operator()(const sample* in, size_t count, sample* out)
{
    require(filter.empty() || filter.size() == 2 * d_cell + 1, "the filter has ", filter.size(),
            " taps");
    size_t read = 0, written = 0;
    while (read < count && !is_due()) {
        // Pieces end on a fixed grid, as do the snapshots.
        const size_t piece = cells_at_once * d_cell;
        const size_t taken = std::min(count - read, piece - d_index % piece - d_filled);
        // Without a filter, a whole piece can be worked on in the place that it is to go to.
        const bool is_in_place = taken == piece && filter.empty() && !d_held;
        sample* const samples = is_in_place ? out + written : &d_line[2 * d_cell];
        copy_finite(in + read, samples + d_filled, taken);
        read += taken, d_filled += taken;
        prefetch(uintptr_t(in + read), std::min(piece, count - read) * sizeof(sample));
        if (const size_t whole = d_filled - d_filled % d_cell)
            written += clean(samples, whole, out + written);
    }
    return { read, written };
}

size_t cleaner::clean(sample* samples, size_t count, sample* out)
{
    const bool is_wanted = d_index + d_snapshot_len >= d_due;
    if (is_wanted)
        d_raw.insert(d_raw.end(), samples, samples + count);
    for (sample* cell = samples; cell < samples + count && !tones.empty(); cell += d_cell) {
        // A tone that is 40 dB above all that came has stopped, and must not be added in its place.
        cell_level level;
        measure_cells(cell, d_cell, 1, &level);
        const auto has_stopped = [&](const tone_canceller& tone) {
            return !(tone.power() < 1e4 * (level.power + std::norm(level.mean)));
        };
        tones.erase(std::remove_if(tones.begin(), tones.end(), has_stopped), tones.end());
        for (const auto& tone : tones)
            tone.subtract(cell);
        measure_cells(cell, d_cell, 1, &level);
        double power = level.power + std::norm(level.mean - d_dc);
        if (!filter.empty()) {
            // Of a neighbour, about a hundredth gets into a tone's estimate. Counted in full, it
            // would make a weak tone seem lost in the noise.
            d_unfiltered += (power - d_unfiltered) / 64;
            power *= d_level < d_unfiltered ? 0.01 + d_level / d_unfiltered : 1;
        }
        for (auto& tone : tones)
            tone.learn(cell, d_dc, power);
    }
    if (is_wanted)
        d_cancelled.insert(d_cancelled.end(), samples, samples + count);
    for (size_t n = 0; n < count && image != sample(); ++n)
        samples[n] -= image * std::conj(samples[n] - d_dc);

    const size_t delay = filter.empty() ? 0 : d_cell, written = count + d_held - delay;
    if (!filter.empty()) {
        sample at_dc = 0;
        for (const sample tap : filter)
            at_dc += tap;
        std::fill_n(out, written, d_dc * (1.0f - at_dc));
        add_convolution(filter, samples - d_held - delay, out, written);
    } else if (samples != out) {
        std::copy_n(samples - d_held, written, out);
    }
    d_held = delay;
    std::copy(samples + count - 2 * d_cell, samples + d_filled, d_line.begin());
    d_filled -= count;
    if (!tones.empty() || image != sample() || !filter.empty())
        copy_finite(out, out, written);

    d_has_risen |= d_blanker(out, written / d_cell);
    d_index += count;
    if (d_index % (cells_at_once * d_cell) == 0) {
        d_dc = d_blanker.dc(), d_level = d_blanker.level();
        if (std::exchange(d_has_risen, false) && d_raw.empty())
            look_within(d_snapshot_len);
    }
    return written;
}

std::pair<std::vector<sample>, std::vector<sample>> cleaner::take_snapshot()
{
    // Each comes after as long again at the latest, as a stream may start with a frame and a tone.
    d_due = 2 * d_index;
    return { std::exchange(d_raw, {}), std::exchange(d_cancelled, {}) };
}

void cleaner::look_within(size_t samples)
{
    require(samples >= d_snapshot_len && samples % d_snapshot_len == 0, samples,
            " samples are no multiple of a snapshot");
    d_due = std::min(d_due, d_index + samples);
}

} // namespace gr::blockspread::kernels
