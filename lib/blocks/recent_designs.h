// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/blockwise.h>

#include <algorithm>
#include <deque>
#include <mutex>

namespace gr::blockspread {

/// All users of a downlink have one channel, which in fast fading changes with every block.
/// Designing takes far longer than equalizing a block, so their equalizers share the work here.
class recent_designs
{
public:
    template <class Design>
    kernels::equalizer find_or_make(const equalizer_settings& settings, const Design& design)
    {
        if (settings.kind == "ml") // a trellis can take half a megabyte, and longer to search
            return design(settings);
        std::unique_lock lock(d_mutex);
        for (const auto& [made_for, made] : d_newest_first)
            if (are_alike(made_for, settings))
                return made;
        lock.unlock();
        const kernels::equalizer made = design(settings);
        // The blocks can be a buffer apart. The largest designs have a weight for every pair of a
        // symbol and a sample, and all together keep no more than 2 million.
        const size_t most = std::min<size_t>(512, (1 << 21) / (made.block_len() * made.samples()));
        lock.lock();
        d_newest_first.emplace_front(settings, made);
        while (d_newest_first.size() > most)
            d_newest_first.pop_back();
        return made;
    }

private:
    static bool are_alike(const equalizer_settings& a, const equalizer_settings& b)
    {
        const auto all_but_user = [](const equalizer_settings& it) {
            const kernels::block_model& model = *it.model;
            return std::tie(it.noise_var, it.taps, it.further_taps, it.kind, it.constellation,
                            model.block_len, model.guard, model.cyclic, model.noise_precision);
        };
        return all_but_user(a) == all_but_user(b);
    }

    std::mutex d_mutex;
    std::deque<std::pair<equalizer_settings, kernels::equalizer>> d_newest_first;
};

} // namespace gr::blockspread
