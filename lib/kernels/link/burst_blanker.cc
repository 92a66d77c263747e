// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/burst_blanker.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::blockspread::kernels {
namespace {

// The power of a cell of a full frame reaches 3 times its mean. That of a lone uplink user's is
// as steady, so only noise that is 7 dB up is worth a look.
constexpr double leap = 5;
constexpr size_t longest_burst = 400; // cells, or 3 ms by default. Any longer is a new level.
constexpr size_t level_memory = 64, dc_memory = 1024; // cells

/// In a mean that forgets. Once the memory is full, it takes no division.
constexpr double share_of_newest(size_t seen, size_t memory)
{
    return seen < memory ? 1 / double(seen) : 1 / double(memory);
}

} // namespace

burst_blanker::burst_blanker(size_t cell, double edge) : d_cell(cell)
{
    // The window's main lobe reaches 1.5 bins to either side.
    const auto size = double(cell);
    const int reach = std::max(int((0.5 - edge) * size - 1.5), 0);
    for (int bin = -reach; bin <= reach && edge < 0.5; ++bin)
        for (size_t n = 0; n < cell; ++n)
            d_probes.emplace_back(
                std::polar(std::sin(M_PI * (double(n) + 0.5) / size) * std::sqrt(2 / size),
                           2 * M_PI * (0.5 + bin / size) * double(n)));
}

bool burst_blanker::is_burst(const sample* cell, const cell_level& level)
{
    if (d_seen < 8 || d_probes.empty())
        return false;
    double outer = 0;
    for (size_t first = 0; first < d_probes.size(); first += d_cell) {
        sample sum = 0;
        for (size_t n = 0; n < d_cell; ++n)
            sum += (cell[n] - level.mean) * d_probes[first + n];
        outer += std::norm(sum) * double(d_cell) / double(d_probes.size());
    }
    // Over the last few cells, as one has few samples. White noise has a share of 1.
    const double kept = d_burst_len ? 0.7 : 0;
    d_outer = kept * d_outer + outer, d_whole = kept * d_whole + level.power;
    return d_outer > 0.15 * d_whole && outer > 1.5 * d_level && d_burst_len < longest_burst;
}

bool burst_blanker::operator()(sample* samples, size_t cells)
{
    thread_local std::vector<cell_level> levels;
    levels.resize(cells);
    measure_cells(samples, d_cell, cells, levels.data());
    bool has_risen = false;
    for (const cell_level& level : levels) {
        sample* const cell = std::exchange(samples, samples + d_cell);
        if (level.power > (d_burst_len ? 0.6 : 1) * leap * d_level && is_burst(cell, level)) {
            // As a Wiener filter would. What is left still serves where a burst hides a preamble.
            const auto gain = float(d_level / level.power);
            for (size_t n = 0; n < d_cell; ++n)
                cell[n] = dc() + gain * (cell[n] - dc());
            d_bursts += d_burst_len++ == 0;
            continue;
        }
        d_quick_level =
            std::min(d_quick_level + (level.power - d_quick_level) / 8, 30.0 * level.power);
        const double before = d_level;
        // A leap that is no burst is a frame or a new gain, and the level follows it at once.
        if (d_burst_len >= longest_burst || d_quick_level > 2 * d_level ||
            4 * d_quick_level < d_level)
            d_level = std::max(d_quick_level, d_burst_len >= longest_burst ? level.power : 0.0);
        d_burst_len = 0, ++d_seen;
        d_level += (level.power - d_level) * share_of_newest(d_seen, level_memory);
        // After a change by 20 dB, the DC so far is of another stream.
        const bool is_new = !(d_level < 100 * before && before < 100 * d_level);
        d_dc_seen = is_new ? 1 : std::min(d_dc_seen + 1, dc_memory);
        const double share = share_of_newest(d_dc_seen, dc_memory);
        d_dc = (1 - share) * d_dc + share * std::complex<double>(level.mean);
        // Over 64 cells a frame's level varies by a tenth, so this is a tone that is 3 dB below it.
        if (d_level > 1.5 * d_settled_level && ++d_cells_above > level_memory)
            has_risen = true, d_settled_level = d_level, d_cells_above = 0;
        // It falls slowly, so that each frame of a busy link is no news.
        if (d_seen % level_memory == 0)
            d_settled_level =
                std::clamp(0.99 * d_settled_level + 0.01 * d_level, 0.0, 1e4 * d_level);
    }
    return has_risen;
}

} // namespace gr::blockspread::kernels
