// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/circulant.h"

#include <cstdint>
#include <optional>
#include <tuple>
#include <variant>

namespace gr::blockspread::kernels {

/// A complex weight a + jb, for products of three multiplications.
template <class Real>
struct three_part_weight {
    Real re, minus_sum, difference; ///< a, -a - b and b - a

    three_part_weight(std::complex<double> w)
        : re(Real(w.real())),
          minus_sum(Real(-w.real() - w.imag())),
          difference(Real(w.imag() - w.real()))
    {
    }
};

/// The weights of each step of a recursion. Those of one group of steps are contiguous.
/// Away from the ends of a long block they settle, and equal groups are stored once.
template <class Real>
struct weight_table {
    static constexpr size_t group = 4;

    /// In both forms, kept apart so that only the one in use takes up the cache.
    std::tuple<std::vector<std::complex<Real>>, std::vector<three_part_weight<Real>>> forms;
    std::vector<uint32_t> first_of_step; ///< for a whole number of groups

    /// Gives the weights of a step, and those of the rest of its group after them.
    template <class Weight>
    auto steps() const
    {
        return [all = std::get<std::vector<Weight>>(forms).data(),
                first = first_of_step.data()](size_t step) { return all + first[step]; };
    }
};

/// Up to this order a banded filter has a loop of its own, and its sums stay in registers.
constexpr size_t unrolled_order = 12;

/// Matched filter, forward and back substitution. Each step adds its value, times a
/// weight, to the `order` symbols still pending.
/// With decision feedback, samples and symbols count from the end of the block.
template <class Real>
struct banded_filter {
    size_t order;
    /// For each sample: order + 1 weights of the sample, then `order` of the result.
    weight_table<Real> forward;
    /// For each symbol: `order` weights of the result.
    weight_table<Real> backward;
};

/// A weight for each DFT bin of a block. Samples beyond the block's length wrap around.
struct spectral_filter {
    circulant matrix; ///< of the block's length, or long enough to convolve two blocks
};

/// The linear equalizer for a block that is padded with further symbols, which makes it
/// circulant; then a correction by what it finds for those, as they are known to be zero.
/// Symbols at equal distances from the two ends share their weights, and so do those of
/// the padding. With a the padding's symbol p from the start, and b that from the end:
///
///     symbol k         = gain * its estimate + of_sum (a + b) + of_difference (a - b)
///     symbol K - 1 - k = gain * its estimate + of_sum* (a + b) - of_difference* (a - b)
struct padded_filter {
    struct correction {
        sample of_sum, of_difference;
    };

    size_t samples; ///< that the symbols reach
    circulant matrix;
    size_t pairs;
    std::vector<float> gains;            ///< for half a block, and on to a whole strip
    std::vector<correction> corrections; ///< [p][k], as long as `gains`
};

/// For correlated noise, or decision feedback with a cyclic prefix.
struct matrix_filter {
    std::vector<sample> matrix; ///< [symbol][sample]
    /// For each symbol: the weights of the decisions on all symbols before it.
    std::vector<sample> feedback;
};

/// A state is the latest `order` symbols, as the digits of a number with the newest lowest.
/// A branch has one more digit on top: the symbol that leaves the channel's memory.
struct trellis {
    /// The channel as one sample sees it: scaled to unit noise, and without the taps that
    /// reach outside the block.
    struct section {
        float weight; ///< of the sample
        std::vector<sample> taps;
        std::vector<sample> of_state;  ///< what the state's symbols add to the sample
        std::vector<sample> of_oldest; ///< and what the leaving one adds
    };

    bool cyclic;
    size_t delay; ///< leading taps that are zero, and not counted in `order`
    size_t order;
    size_t states;
    std::vector<sample> points;
    std::vector<section> sections;
    std::vector<size_t> section_of_step;
    std::vector<float> inverse_energy; ///< of each symbol's taps
};

/// Finds the nearest point of a constellation, by the quickest rule that suits it.
struct slicer {
    enum class rule { signs, grid, search };
    /// The levels of one part of a grid are first, first + step, ..., first + last * step.
    struct axis {
        float first, step, last;
    };

    rule by;
    axis re, im;
    std::vector<sample> points;
};

struct equalizer_plan {
    size_t block_len;
    size_t samples;
    std::variant<banded_filter<float>,
                 banded_filter<double>,
                 spectral_filter,
                 padded_filter,
                 matrix_filter,
                 trellis>
        filter;
    std::optional<slicer> feedback; ///< without it the filter is linear
    std::vector<double> symbol_noise_var;
};

/// Blocks to equalize.
struct equalizer_job {
    const sample* in;
    size_t in_pitch; ///< from each block to the next
    sample* out;
    size_t blocks;
    /// The address of what the caller will read next. As much as this job reads is fetched
    /// from there, behind the arithmetic; it need not exist.
    uintptr_t upcoming;
};

/// Blocks that fill the lanes of the widest target.
constexpr size_t widest_tile = 16;
/// Samples of each block that it transposes at a time.
constexpr size_t widest_strip = 4;

void run(const equalizer_plan& plan, const equalizer_job& job);

/// Brings a plan's weights into the cache, if its filter would otherwise wait for them.
void fetch_weights(const equalizer_plan& plan);

} // namespace gr::blockspread::kernels
