// SPDX-License-Identifier: GPL-3.0-or-later
//
// Viterbi's search, one block a lane. gr-trellis has hard output only, searches one
// block at a time, and cannot give the first and last samples their own taps.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_VITERBI_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_VITERBI_INL_H
#undef BLOCKSPREAD_VITERBI_INL_H
#else
#define BLOCKSPREAD_VITERBI_INL_H
#endif

#include "equalizer/plan.h"
#include "simd/tile-inl.h"

#include <limits>

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// Turns a tile of samples into the likeliest symbols, in memory that the caller provides.
class viterbi
{
public:
    /// How many floats of memory it needs.
    static size_t room(const trellis& net)
    {
        const size_t choices = net.section_of_step.size() * net.states * n;
        return (2 * net.states + 2 * net.points.size()) * n + choices / sizeof(float) + n;
    }

    viterbi(const trellis& net, size_t block_len, float* tile, float* memory)
        : d_net(net),
          d_block_len(block_len),
          d_steps(net.section_of_step.size()),
          d_tile(tile),
          d_metrics(memory),
          d_next(d_metrics + net.states * n),
          d_remainders(d_next + net.states * n),
          d_choices(reinterpret_cast<uint8_t*>(d_remainders + 2 * net.points.size() * n))
    {
    }

    /// Writes block_len entries, and spoils the samples.
    void operator()(float* symbols)
    {
        trace_back(d_net.cyclic ? search_circle() : search_line(), symbols);
        add_residual(symbols);
    }

private:
    using vec = hn::Vec<full>;
    static constexpr size_t n = lanes<full>;
    static constexpr float never = std::numeric_limits<float>::infinity();

    /// The least of some metrics, and which one it was.
    struct winner {
        vec metric, index;

        HWY_INLINE void challenge(vec other, size_t other_index)
        {
            const vec name = hn::Set(full(), float(int(other_index)));
            index = hn::IfThenElse(hn::Lt(other, metric), name, index);
            metric = hn::Min(other, metric);
        }
    };

    static HWY_INLINE winner nobody() { return { hn::Set(full(), never), hn::Zero(full()) }; }

    static HWY_INLINE cvec<full> broadcast(sample value)
    {
        return { hn::Set(full(), value.real()), hn::Set(full(), value.imag()) };
    }

    const trellis::section& section(size_t step) const
    {
        return d_net.sections[d_net.section_of_step[step]];
    }

    /// Of an index below twice the block's length.
    size_t wrapped(size_t index) const
    {
        return d_net.cyclic && index >= d_block_len ? index - d_block_len : index;
    }

    HWY_INLINE cvec<full> weighted_sample(size_t step) const
    {
        const auto y = get(full(), d_tile, wrapped(step + d_net.delay));
        return mul_add(section(step).weight, y, zero(full()));
    }

    /// Adds, compares and selects along the block, from the metrics of the first states.
    void advance()
    {
        const size_t points = d_net.points.size(), states = d_net.states;
        // The branches into a state come from states that differ in their top digit.
        const size_t sources = std::max<size_t>(states / points, 1);
        const size_t pitch = states / points * n, fan = states / sources;
        const hn::Rebind<uint8_t, full> bytes;
        uint8_t* choices = d_choices;
        for (size_t step = 0; step < d_steps; ++step) {
            const auto y = weighted_sample(step);
            float* const remainders = d_remainders;
            for (size_t oldest = 0; oldest < points; ++oldest)
                put(remainders, oldest, minus(y, broadcast(section(step).of_oldest[oldest])));

            const sample* expected = section(step).of_state.data();
            const float* from = d_metrics;
            float* to = d_next;
            for (size_t source = 0; source < sources; ++source, from += n) {
                for (size_t newest = 0; newest < fan; ++newest, to += n, choices += n) {
                    const auto own = broadcast(*expected++);
                    winner best = nobody();
                    for (size_t oldest = 0; oldest < points; ++oldest) {
                        const auto e = minus(get(full(), remainders, oldest), own);
                        const vec before = hn::Load(full(), from + oldest * pitch);
                        best.challenge(hn::MulAdd(e.re, e.re, hn::MulAdd(e.im, e.im, before)),
                                       oldest);
                    }
                    hn::Store(best.metric, full(), to);
                    const auto choice = hn::ConvertTo(hn::RebindToSigned<full>(), best.index);
                    hn::StoreU(hn::DemoteTo(bytes, choice), bytes, choices);
                }
            }
            std::swap(d_metrics, d_next);
        }
    }

    /// Returns the last state. The symbols outside the block have no taps, so any will do.
    vec search_line()
    {
        std::fill_n(d_metrics, d_net.states * n, 0.0f);
        advance();
        winner best = nobody();
        for (size_t state = 0; state < d_net.states; ++state)
            best.challenge(hn::Load(full(), d_metrics + state * n), state);
        return best.index;
    }

    void advance_from(vec first)
    {
        for (size_t state = 0; state < d_net.states; ++state) {
            const auto is_first = hn::Eq(first, hn::Set(full(), float(state)));
            hn::Store(hn::IfThenZeroElse(is_first, hn::Set(full(), never)), full(),
                      d_metrics + state * n);
        }
        advance();
    }

    /// Returns the last state, which is the first too.
    vec search_circle()
    {
        winner best = nobody();
        for (size_t state = 0; state < d_net.states; ++state) {
            advance_from(hn::Set(full(), float(state)));
            best.challenge(hn::Load(full(), d_metrics + state * n), state);
        }
        advance_from(best.index);
        return best.index;
    }

    void trace_back(vec last, float* symbols) const
    {
        HWY_ALIGN int32_t states[n];
        const hn::RebindToSigned<full> integers;
        hn::Store(hn::ConvertTo(integers, last), integers, states);
        const uint32_t count = uint32_t(d_net.states), points = uint32_t(d_net.points.size());
        for (size_t step = d_steps; step-- > (d_net.cyclic ? 0 : d_net.order);) {
            const size_t k =
                step >= d_net.order ? step - d_net.order : step + d_block_len - d_net.order;
            const uint8_t* choices = d_choices + step * count * n;
            for (size_t lane = 0; lane < n; ++lane) {
                const uint32_t state = uint32_t(states[lane]), oldest = choices[state * n + lane];
                symbols[2 * k * n + lane] = d_net.points[oldest].real();
                symbols[(2 * k + 1) * n + lane] = d_net.points[oldest].imag();
                states[lane] = int32_t((oldest * count + state) / points);
            }
        }
    }

    /// Makes each symbol the matched filter's output with all other decisions cancelled. No
    /// change of one symbol improves the likeliest block, so its nearest point stays the same.
    void add_residual(float* symbols) const
    {
        for (size_t step = 0; step < d_steps; ++step) {
            auto residual = weighted_sample(step);
            for (size_t i = 0; i <= d_net.order; ++i)
                if (const size_t k = d_net.cyclic ? wrapped(step + d_block_len - i) : step - i;
                    k < d_block_len)
                    residual = mul_add(-section(step).taps[i], get(full(), symbols, k), residual);
            put(d_tile, wrapped(step + d_net.delay), residual);
        }
        for (size_t k = 0; k < d_block_len; ++k) {
            auto sum = zero(full());
            for (size_t i = 0; i <= d_net.order; ++i) {
                const size_t step = wrapped(k + i);
                sum = mul_add(std::conj(section(step).taps[i]),
                              get(full(), d_tile, wrapped(step + d_net.delay)), sum);
            }
            put(symbols, k, mul_add(d_net.inverse_energy[k], sum, get(full(), symbols, k)));
        }
    }

    const trellis& d_net;
    const size_t d_block_len, d_steps;
    float* const d_tile;
    float* d_metrics; ///< [state][lane]
    float* d_next;
    float* const d_remainders; ///< the sample, less what each leaving symbol would add
    uint8_t* const d_choices;  ///< [step][state][lane], the leaving symbol
};

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
