// SPDX-License-Identifier: GPL-3.0-or-later
//
// Checks an equalizer's arguments and chooses its design.

#include "equalizer/design.h"
#include "require.h"

#include <algorithm>
#include <set>

namespace gr::blockspread::kernels {
namespace {

enum class method { linear, spectral, feedback, trellis };

struct equalizer_kind {
    const char* name;
    method by;
    bool forces_zeros;
};

constexpr equalizer_kind kinds[] = {
    { "zf", method::linear, true },     { "mmse", method::linear, false },
    { "fft", method::spectral, false }, { "fft-zf", method::spectral, true },
    { "dfe", method::feedback, false }, { "dfe-zf", method::feedback, true },
    { "ml", method::trellis, false },
};

const coefficients qpsk{ { -M_SQRT1_2, -M_SQRT1_2 },
                         { M_SQRT1_2, -M_SQRT1_2 },
                         { -M_SQRT1_2, M_SQRT1_2 },
                         { M_SQRT1_2, M_SQRT1_2 } };

equalizer_kind find_kind(const std::string& name)
{
    std::string allowed;
    for (const auto& kind : kinds) {
        if (name == kind.name)
            return kind;
        allowed += std::string(allowed.empty() ? "'" : ", '") + kind.name + "'";
    }
    throw std::invalid_argument("equalizer is '" + name + "'; it must be one of " + allowed);
}

double mean_energy(const coefficients& points)
{
    constexpr size_t most = 256; // the trellis keeps a point's index in a byte
    require(points.size() >= 2 && points.size() <= most, "the constellation has ", points.size(),
            " points; it must have from 2 to ", most);
    double energy = 0;
    for (const auto& point : points)
        energy += std::norm(point) / double(points.size());
    require(energy >= 1e-12 && energy <= 1e12, "the constellation has mean energy ", energy,
            "; it must be from 1e-12 to 1e12");
    return energy;
}

/// Notes in `live` the antennas that it keeps.
problem normalise(const block_model& model,
                  equalizer_kind kind,
                  const std::vector<coefficients>& taps_by_antenna,
                  double noise_var,
                  const coefficients& points,
                  std::vector<size_t>& live)
{
    require(std::isfinite(noise_var) && noise_var >= 0, "noise_var is ", noise_var,
            "; it must be finite and at least 0");
    std::vector<coefficients> taps;
    double energy = 0;
    size_t longest = 0;
    for (size_t antenna = 0; antenna < taps_by_antenna.size(); ++antenna) {
        const coefficients& own = taps_by_antenna[antenna];
        size_t length = 0;
        for (size_t i = 0; i < own.size(); ++i) {
            require(std::isfinite(own[i].real()) && std::isfinite(own[i].imag()), "tap ", i, " is ",
                    own[i], "; taps must be finite, not NaN or Inf");
            energy += std::norm(own[i]);
            length = own[i] == 0.0 ? length : i + 1;
        }
        if (length > 0) {
            live.push_back(antenna);
            taps.push_back(own);
            longest = std::max(longest, length);
        }
    }
    require(!taps.empty(), "the taps are all zero; at least one must not be");
    require(longest <= model.guard + 1, "there are ", longest, " taps; guard=", model.guard,
            " allows at most ", model.guard + 1);
    const double norm = std::sqrt(energy);
    require(norm >= 1e-30 && norm <= 1e30, "the taps have norm ", norm,
            "; it must be from 1e-30 to 1e30");

    for (auto& own : taps) {
        own.resize(longest);
        for (auto& tap : own)
            tap /= norm;
    }
    const double symbol_energy = mean_energy(points);
    // Beyond this MMSE is the matched filter, and its gain would be lost in rounding.
    const double loading =
        kind.forces_zeros ? 0 : std::min(noise_var / (energy * symbol_energy), 1e8);
    return { model, points, std::move(taps), norm, noise_var / energy, symbol_energy, loading };
}

/// The levels as a progression, if they are one.
std::optional<slicer::axis> as_axis(const std::set<float>& levels)
{
    const float first = *levels.begin(), last = float(levels.size() - 1);
    const float step = last > 0 ? (*levels.rbegin() - first) / last : 1;
    float index = 0;
    for (const float level : levels)
        if (std::abs(first + index++ * step - level) > 1e-6f * step)
            return std::nullopt;
    return slicer::axis{ first, step, last };
}

slicer design_slicer(const coefficients& constellation)
{
    const std::vector<sample> points(constellation.begin(), constellation.end());
    std::set<float> reals, imaginaries;
    std::set<std::pair<float, float>> distinct;
    for (const sample point : points) {
        reals.insert(point.real());
        imaginaries.insert(point.imag());
        distinct.emplace(point.real(), point.imag());
    }
    const auto re = as_axis(reals), im = as_axis(imaginaries);
    if (!re || !im || distinct.size() != reals.size() * imaginaries.size())
        return { slicer::rule::search, {}, {}, points };
    const auto is_sign = [](const std::set<float>& levels) {
        return levels.size() <= 2 && *levels.begin() == -*levels.rbegin();
    };
    const bool signs = is_sign(reals) && is_sign(imaginaries);
    return { signs ? slicer::rule::signs : slicer::rule::grid, *re, *im, points };
}

} // namespace

equalizer::equalizer(const block_model& model,
                     const std::string& kind,
                     const coefficients& taps,
                     double noise_var,
                     const coefficients& constellation)
    : equalizer(
          combining(model, kind, std::vector<coefficients>(1, taps), noise_var, constellation))
{
}

equalizer::equalizer(std::shared_ptr<const equalizer_design> design) : d_design(std::move(design))
{
}

equalizer equalizer::combining(const block_model& model,
                               const std::string& kind,
                               const std::vector<coefficients>& taps_by_antenna,
                               double noise_var,
                               const coefficients& constellation)
{
    const size_t antennas = taps_by_antenna.size();
    require(antennas >= 1 && antennas <= max_antennas, "there are taps for ", antennas,
            " antennas; there must be from 1 to ", max_antennas);
    const size_t samples = model.samples(), given = model.noise_precision.size();
    const size_t shortest = model.cyclic ? model.guard + 1 : 1;
    require(model.block_len >= shortest, "block_len is ", model.block_len, "; it must be at least ",
            shortest);
    require(given == samples || (!model.cyclic && given == samples * samples),
            "noise_precision has ", given, " entries for blocks of ", samples, " samples");
    const equalizer_kind chosen = find_kind(kind);
    auto design = std::make_shared<equalizer_design>(
        equalizer_design{ { model.block_len, samples, {}, {}, {} }, antennas, {}, {}, 0 });
    const problem p = normalise(model, chosen, taps_by_antenna, noise_var,
                                constellation.empty() ? qpsk : constellation, design->live);

    if (chosen.by == method::feedback)
        design->plan.feedback = design_slicer(p.points);
    if (chosen.by == method::trellis)
        design_trellis(p, *design);
    else if (chosen.by == method::spectral || (chosen.by == method::linear && model.cyclic))
        design_spectral(p, *design);
    else
        design_least_squares(p, *design);
    return equalizer(std::move(design));
}

size_t equalizer::antennas() const { return d_design->antennas; }

size_t equalizer::block_len() const { return d_design->plan.block_len; }

size_t equalizer::samples() const { return d_design->plan.samples; }

const std::vector<double>& equalizer::symbol_noise_var() const
{
    return d_design->plan.symbol_noise_var;
}

void equalizer::operator()(const sample* in, sample* out, size_t blocks) const
{
    require(antennas() == 1, "the equalizer has ", antennas(), " antennas; call combine()");
    combine(&in, out, blocks);
}

void equalizer::combine(const sample* const* in_by_antenna, sample* out, size_t blocks) const
{
    const uintptr_t next_tile =
        uintptr_t(in_by_antenna[d_design->live[0]]) + widest_tile * samples() * sizeof(sample);
    run(*d_design, in_by_antenna, { nullptr, samples(), out, blocks, next_tile });
}

} // namespace gr::blockspread::kernels
