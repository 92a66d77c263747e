// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/circulant.h"

#include "fft/fft_plan.h"

#include <algorithm>

namespace gr::blockspread::kernels {
namespace {

/// The radix to split off `size` next, or 1 if there is none.
size_t next_radix(size_t size)
{
    size_t radix = scrambled_fft::largest_radix;
    while (size % radix != 0)
        --radix;
    return radix;
}

/// The last one is kept, as a sweep designs millions of one size.
const coefficients& roots_of_unity(size_t size)
{
    thread_local coefficients roots;
    if (roots.size() != size) {
        roots.clear();
        for (size_t i = 0; i < size; ++i)
            roots.push_back(root_of_unity(i, size));
    }
    return roots;
}

/// The largest radix goes last, as that pass does the most between its loads and stores.
scrambled_fft plan_fft(size_t size)
{
    const auto& roots = roots_of_unity(size);
    scrambled_fft fft{ {}, { 0 } };
    for (size_t span = 1; span < size; span = fft.bins.size()) {
        const size_t radix = next_radix(size / span);
        scrambled_fft::pass pass{ radix, span, {}, {} };
        for (size_t i = 0; i < radix; ++i)
            pass.roots[i] = sample(roots[size / radix * i]);
        for (size_t column = 1; column < span; ++column)
            for (size_t k = 1; k < radix; ++k)
                pass.twiddles.emplace_back(roots[size / (radix * span) * column * k]);
        fft.passes.insert(fft.passes.begin(), std::move(pass));

        std::vector<size_t> bins;
        for (size_t k = 0; k < radix; ++k)
            for (const size_t inner : fft.bins)
                bins.push_back(inner * radix + k);
        fft.bins = std::move(bins);
    }
    return fft;
}

/// Adds to `bins` the DFT of every `step`th x from `first` on, `size` being roots.size() / step.
void add_dft(
    const coefficients& x, size_t first, size_t step, const coefficients& roots, coefficients& bins)
{
    const size_t size = roots.size() / step, radix = next_radix(size);
    const auto add_turned = [&](size_t delay, const auto& term) {
        for (size_t bin = 0, power = 0; bin < size; ++bin) {
            bins[bin] += term(bin) * roots[power * step];
            power += power + delay >= size ? delay - size : delay;
        }
    };
    if (radix == 1 || x.size() <= 2 * radix * step) {
        for (size_t t = first; t < x.size(); t += step)
            add_turned(t / step % size, [&](size_t) { return x[t]; });
        return;
    }
    for (size_t phase = 0; phase < radix; ++phase) {
        coefficients part(size / radix);
        add_dft(x, first + phase * step, step * radix, roots, part);
        add_turned(phase, [&](size_t bin) { return part[bin % part.size()]; });
    }
}

} // namespace

circulant::circulant(const coefficients& spectrum)
{
    thread_local std::shared_ptr<const scrambled_fft> last;
    if (!last || last->bins.size() != spectrum.size())
        last = std::make_shared<scrambled_fft>(plan_fft(spectrum.size()));
    fft = last;
    weights.reserve(spectrum.size());
    for (const size_t bin : fft->bins)
        weights.emplace_back(spectrum[bin] / double(spectrum.size()));
}

size_t circulant::passes(size_t size)
{
    size_t count = 0;
    for (size_t radix; (radix = next_radix(size)) > 1; size /= radix)
        ++count;
    return size == 1 ? count : 0;
}

size_t circulant::size_for(size_t least)
{
    thread_local size_t last_least = 0, best = 0; // a sweep designs millions of one size
    if (best != 0 && least == last_least)
        return best;
    last_least = least, best = 0;
    size_t least_cost = SIZE_MAX;
    for (size_t size = least; size <= least + least / 4 || best == 0; ++size)
        if (const size_t cost = size * passes(size); cost != 0 && cost < least_cost)
            best = size, least_cost = cost;
    return best;
}

coefficients dft(const coefficients& x, size_t size)
{
    coefficients bins(size);
    add_dft(x, 0, 1, roots_of_unity(size), bins);
    return bins;
}

coefficients inverse_dft(const coefficients& spectrum)
{
    coefficients x = dft(spectrum, spectrum.size());
    std::reverse(x.begin() + 1, x.end());
    for (auto& value : x)
        value /= double(x.size());
    return x;
}

} // namespace gr::blockspread::kernels
