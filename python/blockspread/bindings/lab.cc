// SPDX-License-Identifier: GPL-3.0-or-later
//
// The module _lab: the kernels of trials and channels on NumPy arrays, with the GIL released.

#include "arrays.h"
#include "simulation/simulation.h"
#include <gnuradio/blockspread/kernels/equalizer.h>

#include <algorithm>
#include <cmath>
#include <cstring>

using namespace py::literals;
using namespace gr::blockspread::kernels;

namespace {

void check(bool condition, const char* message)
{
    if (!condition)
        throw py::value_error(message);
}

size_t extent(const py::array& array, int axis) { return size_t(array.shape(axis)); }

std::vector<uint32_t> noise_state(const input<uint32_t>& seed)
{
    check(size_t(seed.size()) == 4 * lane_group, "the seed must have 4 * LANE_GROUP words");
    return flatten(seed);
}

output<sample> noise(const input<uint32_t>& seed, size_t count, float variance, bool lean)
{
    auto state = noise_state(seed);
    check(count % noise_group == 0, "the count must be a multiple of NOISE_GROUP");
    output<sample> out(static_cast<py::ssize_t>(count));
    sample* const samples = out.mutable_data();
    {
        const no_gil released;
        gaussian_noise(state.data(), variance, samples, count, lean);
    }
    return out;
}

void normals(output<uint64_t> state, double scale, output<float> out)
{
    check(state.size() == 4, "the state must have 4 words");
    uint64_t* const words = state.mutable_data();
    float* const sums = out.mutable_data();
    const no_gil released;
    add_normals(words, scale, sums, size_t(out.size()));
}

void arrive(const input<sample>& taps,
            size_t step,
            double phase,
            double offset,
            const input<sample>& in,
            output<sample> out)
{
    check(taps.ndim() == 2 && taps.size(), "the taps must be [time, tap]");
    const moving_channel channel{
        taps.data(), extent(taps, 0), extent(taps, 1), step, phase, offset
    };
    const size_t count = size_t(in.size()), size = count + channel.length - 1;
    check(size_t(out.size()) >= size, "the output must hold the channel's tail");
    check(channel.times == 1 || (step % lane_group == 0 && (channel.times - 1) * step >= size),
          "the times must be a multiple of LANE_GROUP apart, and reach the last output");
    sample* const sums = out.mutable_data();
    const no_gil released;
    add_arrival(channel, in.data(), count, sums);
}

copy_layout make_layout(size_t block_len,
                        size_t prefix,
                        size_t stride,
                        size_t chips,
                        size_t length,
                        const input<sample>& codes)
{
    check(codes.ndim() == 2 && codes.size() && extent(codes, 1) > 1 && length,
          "there must be codes [copy, user] for two users or more, and a tap");
    check(prefix <= block_len && prefix + block_len <= stride && extent(codes, 0) * stride <= chips,
          "the copies must fit in a block");
    return { { block_len, prefix, stride, chips, extent(codes, 1), length },
             { codes.data(), codes.data() + codes.size() } };
}

void spread(const copy_layout& layout,
            const input<sample>& taps,
            const input<sample>& symbols,
            output<sample> out)
{
    check(taps.ndim() == 2 && extent(taps, 0) == layout.users && extent(taps, 1) == layout.length,
          "the taps must be [user, tap]");
    check(symbols.ndim() == 3 && extent(symbols, 0) == layout.users &&
              extent(symbols, 2) == layout.block_len,
          "the symbols must be [user, block, symbol]");
    const size_t blocks = extent(symbols, 1);
    check(size_t(out.size()) >= blocks * layout.chips + layout.length - 1,
          "the output must hold the channel's tail");
    sample* const sums = out.mutable_data();
    const no_gil released;
    add_copies(layout, taps.data(), symbols.data(), blocks, sums);
}

/// The positions must rise. `first` is that of samples[0].
output<sample> resample(const input<float>& taps,
                        const input<sample>& samples,
                        double first,
                        const input<double>& positions)
{
    const size_t count = size_t(positions.size());
    const double* const at = positions.data();
    check(size_t(taps.size()) == (farrow_reach + 1) * farrow_powers && count,
          "the taps must be [distance, power], and there must be a position");
    check(std::floor(at[0] + 0.5) - first >= farrow_reach &&
              std::floor(at[count - 1] + 0.5) - first + farrow_reach + lane_group <
                  double(samples.size()),
          "the samples must surround the positions, with LANE_GROUP to spare");
    output<sample> room(py::ssize_t(count + lane_group));
    sample* const out = room.mutable_data();
    {
        const no_gil released;
        interpolate(taps.data(), samples.data(), first, at, out, count);
    }
    return output<sample>(py::ssize_t(count), out, room);
}

double turn(output<sample> samples,
            double origin,
            double first,
            double slope,
            double walk,
            const input<float>& steps)
{
    check(!steps.size() || steps.size() == samples.size(), "each sample needs a step, or none");
    sample* const data = samples.mutable_data();
    const no_gil released;
    return turn_carrier({ origin, first, slope }, walk, steps.size() ? steps.data() : nullptr, data,
                        size_t(samples.size()));
}

void apply_fading(output<sample> samples,
                  double origin,
                  double first,
                  double slope,
                  double start,
                  const input<sample>& gains)
{
    const ramp times{ origin, first, slope };
    const size_t count = size_t(samples.size());
    check(slope >= 0 && times(0) > start - 1 && times(count) - start + 1 < double(gains.size()),
          "the gains must reach from the first sample to beyond the last");
    sample* const data = samples.mutable_data();
    const no_gil released;
    fade(times, start, gains.data(), data, count);
}

void convert(
    output<sample> samples, float q_from_q, float q_from_i, bool swaps, sample dc, float levels)
{
    digitize({ q_from_q, q_from_i, swaps, dc, levels }, samples.mutable_data(),
             size_t(samples.size()));
}

/// The labels in each byte, lowest bits first, and their points. A byte is one look-up.
template <size_t Bits>
py::tuple unpack(const sample* points, const input<uint8_t>& bytes)
{
    constexpr size_t each = 8 / Bits;
    uint8_t labels_of[256][each];
    sample symbols_of[256][each];
    for (size_t byte = 0; byte < 256; ++byte) {
        for (size_t i = 0; i < each; ++i) {
            labels_of[byte][i] = (byte >> i * Bits) % (1 << Bits);
            symbols_of[byte][i] = points[labels_of[byte][i]];
        }
    }
    const size_t count = size_t(bytes.size());
    output<uint8_t> labels(py::ssize_t(count * each));
    output<sample> symbols(labels.size());
    const uint8_t* const in = bytes.data();
    uint8_t* const label = labels.mutable_data();
    sample* const symbol = symbols.mutable_data();
    for (size_t n = 0; n < count; ++n) {
        std::memcpy(label + n * each, labels_of[in[n]], sizeof labels_of[0]);
        std::memcpy(symbol + n * each, symbols_of[in[n]], sizeof symbols_of[0]);
    }
    return py::make_tuple(labels, symbols);
}

py::tuple modulate(const input<sample>& points, const input<uint8_t>& bytes)
{
    const auto size = points.size();
    check(size == 2 || size == 4 || size == 16, "there must be 2, 4 or 16 points");
    return (size == 2 ? unpack<1> : size == 4 ? unpack<2> : unpack<4>)(points.data(), bytes);
}

std::pair<size_t, size_t>
errors(const input<sample>& points, const input<sample>& symbols, const input<uint8_t>& labels)
{
    check(symbols.size() == labels.size(), "there must be a label for each symbol");
    const no_gil released;
    const auto counts = count_errors({ points.data(), points.data() + points.size() },
                                     symbols.data(), labels.data(), size_t(labels.size()));
    return { counts.bits, counts.symbols };
}

/// Yields [draw, wrong bits and wrong symbols]. `equalizers` has None for a user without one, and
/// `taps` is [user, antenna, tap].
output<size_t> parted_errors(const block_model& model,
                             const input<sample>& points,
                             float noise_var,
                             size_t blocks,
                             const py::list& equalizers,
                             const input<sample>& taps,
                             size_t draws,
                             uint64_t label_seed,
                             const input<uint32_t>& noise_seed)
{
    check(points.size() == 2 || points.size() == 4 || points.size() == 16,
          "there must be 2, 4 or 16 points");
    check(taps.ndim() == 3 && taps.size() && extent(taps, 0) == equalizers.size() &&
              extent(taps, 1) <= max_antennas && extent(taps, 2) <= model.guard + 1 &&
              model.block_len > (model.cyclic ? model.guard : 0),
          "the taps must be [user, antenna, tap], and lie inside the guard");
    parted_users users{ { flatten(points), model.block_len },
                        model.cyclic,
                        extent(taps, 1),
                        extent(taps, 2),
                        taps.data(),
                        {},
                        model.samples(),
                        noise_var };
    for (const auto& each : equalizers) {
        const equalizer* own = each.is_none() ? nullptr : each.cast<const equalizer*>();
        check(!own || (own->block_len() == model.block_len && own->samples() == users.samples &&
                       own->antennas() == users.antennas),
              "each equalizer must fit the model and the antennas");
        users.equalizers.push_back(own);
    }
    auto state = noise_state(noise_seed);
    std::vector<error_counts> counts(draws);
    {
        const no_gil released;
        send_parted(users, blocks, label_seed, state.data(), counts);
    }
    return output<size_t>({ draws, size_t(2) }, reinterpret_cast<const size_t*>(counts.data()));
}

/// Fills `decided` from four QPSK symbols a byte, the first in the highest bits. Returns the bits
/// that differ from `sent`, and the energy of the symbols' errors. `points` is [byte][symbol].
std::pair<size_t, double> compare_bytes(const input<sample>& points,
                                        const input<sample>& symbols,
                                        const input<uint8_t>& sent,
                                        output<uint8_t> decided)
{
    check(points.size() == 256 * 4 && symbols.size() == 4 * sent.size() &&
              decided.size() == sent.size(),
          "each byte needs four points and four symbols");
    const auto* const table = reinterpret_cast<const float*>(points.data());
    const auto* parts = reinterpret_cast<const float*>(symbols.data());
    const uint8_t* const meant = sent.data();
    uint8_t* const bytes = decided.mutable_data();
    size_t wrong = 0;
    double energy = 0;
    for (size_t n = 0, count = size_t(sent.size()); n < count; ++n, parts += 8) {
        unsigned byte = 0;
        float own = 0;
        for (size_t i = 0; i < 8; ++i) {
            const float error = parts[i] - table[8 * meant[n] + i];
            own += error * error;
            byte = 2 * byte + (parts[i ^ 1] > 0); // the imaginary part is the higher bit
        }
        energy += own;
        bytes[n] = uint8_t(byte);
        for (unsigned differing = byte ^ meant[n]; differing; differing &= differing - 1)
            ++wrong;
    }
    return { wrong, energy };
}

/// An equalizer for each model, or None where there can be none. `taps` is [model, antenna, tap].
py::list design(const py::list& models,
                const std::string& kind,
                const input<std::complex<double>>& taps,
                const input<double>& noise_var,
                const input<std::complex<double>>& constellation)
{
    const size_t count = models.size();
    check(taps.ndim() == 3 && extent(taps, 0) == count && size_t(noise_var.size()) == count,
          "each model needs taps [antenna, tap] and a noise variance");
    const coefficients points = flatten(constellation);
    std::vector<coefficients> rows(extent(taps, 1));
    const std::complex<double>* next = taps.data();
    py::list designs;
    for (size_t i = 0; i < count; ++i) {
        for (auto& row : rows) {
            row.assign(next, next + extent(taps, 2));
            next += row.size();
        }
        const auto& model = models[i].cast<const block_model&>();
        try {
            designs.append(equalizer::combining(model, kind, rows, noise_var.data()[i], points));
        } catch (const std::invalid_argument&) {
            designs.append(py::none());
        }
    }
    return designs;
}

} // namespace

PYBIND11_MODULE(_lab, m)
{
    m.attr("LANE_GROUP") = lane_group;
    m.attr("NOISE_GROUP") = noise_group;
    m.def("gaussian_noise", &noise, "seed"_a, "count"_a, "variance"_a, "lean"_a = false);
    m.def("add_normals", &normals, "state"_a.noconvert(), "scale"_a, "out"_a.noconvert());
    m.def("add_arrival", &arrive, "taps"_a, "step"_a, "phase"_a, "offset"_a, "samples"_a,
          "out"_a.noconvert());
    py::class_<copy_layout>(m, "CopyLayout")
        .def(py::init(&make_layout), "block_len"_a, "prefix"_a, "stride"_a, "chips"_a, "length"_a,
             "codes"_a)
        .def("add_copies", &spread, "taps"_a, "symbols"_a, "out"_a.noconvert());
    m.def("interpolate", &resample);
    m.def("turn_carrier", &turn, "samples"_a.noconvert(), "origin"_a, "first"_a, "slope"_a,
          "walk"_a, "steps"_a);
    m.def("fade", &apply_fading, "samples"_a.noconvert(), "origin"_a, "first"_a, "slope"_a,
          "start"_a, "gains"_a);
    m.def("digitize", &convert, "samples"_a.noconvert(), "q_from_q"_a, "q_from_i"_a,
          "swaps"_a = false, "dc"_a = sample(), "levels"_a = 0);
    m.def("modulate", &modulate, "points"_a, "bytes"_a);
    m.def("parted_errors", &parted_errors);
    m.def("design_equalizers", &design);
    m.def("compare_bytes", &compare_bytes, "points"_a, "symbols"_a, "sent"_a,
          "decided"_a.noconvert());
    m.def("count_errors", &errors, "points"_a, "symbols"_a, "labels"_a);
}
