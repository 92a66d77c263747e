// SPDX-License-Identifier: GPL-3.0-or-later
//
// The module _link: the packet receiver's kernels on NumPy arrays, with the GIL released.

#include "link.h"
#include "arrays.h"
#include "require.h"

using namespace py::literals;
using namespace gr::blockspread::kernels;

namespace {

void copy_finite_array(const input<sample>& in, output<sample> out)
{
    require(in.size() == out.size(), "the arrays must have one size");
    sample* const copy = out.mutable_data();
    const no_gil released;
    copy_finite(in.data(), copy, size_t(in.size()));
}

output<sample> repetition_array(const input<sample>& in, size_t cell, const input<float>& changes)
{
    require(cell > 0 && changes.size() > 0, "there must be a cell and a change");
    const std::vector<float> signs(changes.data(), changes.data() + changes.size());
    const size_t cells = size_t(in.size()) / cell, span = cells_per_segment * (signs.size() + 1);
    const size_t count = cells < span ? 0 : cells + 1 - span;
    output<sample> out(py::ssize_t(count), nullptr);
    sample* const metric = out.mutable_data();
    {
        const no_gil released;
        repetition_metric(in.data(), cell, signs, metric, count);
    }
    return out;
}

filter_bank make_bank(size_t samples_per_chip, const input<float>& taps)
{
    require(samples_per_chip > 0 && taps.ndim() == 2 && taps.size() > 0 && taps.shape(1) % 2 == 0,
            "taps must be [phase, tap], with an even number of taps");
    return { samples_per_chip, size_t(taps.shape(1)), { taps.data(), taps.data() + taps.size() } };
}

output<sample> filter_array(const filter_bank& bank,
                            const input<sample>& in,
                            size_t count,
                            double first,
                            double step,
                            double phase,
                            double frequency,
                            sample dc)
{
    output<sample> out(py::ssize_t(count), nullptr);
    sample* const chips = out.mutable_data();
    {
        const no_gil released;
        matched_filter(bank, { first, step, phase, frequency, dc }, in.data(), size_t(in.size()),
                       chips, count);
    }
    return out;
}

output<sample> weights_array(const input<std::complex<double>>& codes, const input<double>& turns)
{
    require(codes.size() > 0 && codes.shape(0) == turns.size(), "each code needs a turn");
    const auto weights = offset_weights({ codes.data(), codes.data() + codes.size() },
                                        { turns.data(), turns.data() + turns.size() });
    return output<sample>({ codes.shape(0), codes.shape(1) }, weights.data());
}

/// In place, on samples[user, block, sample].
void turn_back_array(output<sample> samples,
                     const input<double>& places,
                     double block_chips,
                     const input<double>& phases,
                     const input<double>& offsets)
{
    require(samples.shape(2) == places.size() && samples.shape(0) == phases.size() &&
                samples.shape(0) == offsets.size(),
            "the shapes must agree");
    const std::vector<double> chips(places.data(), places.data() + places.size());
    for (py::ssize_t user = 0; user < phases.size(); ++user)
        turn_back(samples.mutable_data(user), size_t(samples.shape(1)), chips, block_chips,
                  phases.at(user), offsets.at(user));
}

/// Matrices [channel, tap, sample] and samples [row, channel, sample]. Returns taps
/// [row, channel, tap] and the residual's energy [row, channel].
py::tuple
fit_arrays(const input<sample>& solvers, const input<sample>& models, const input<sample>& in)
{
    const auto channels = size_t(solvers.shape(0)), count = size_t(solvers.shape(1));
    const auto size = size_t(solvers.shape(2)), rows = size_t(in.shape(0));
    require(models.size() == solvers.size() && size_t(in.size()) == rows * channels * size,
            "the shapes must agree");
    output<sample> taps({ rows, channels, count });
    output<double> energies({ rows, channels });
    for (size_t i = 0; i < rows * channels; ++i)
        energies.mutable_data()[i] =
            fit_taps(solvers.data(i % channels), models.data(i % channels), count,
                     in.data() + i * size, size, taps.mutable_data() + i * count);
    return py::make_tuple(taps, energies);
}

const channel_estimate& alike(const channel_estimate& self, const channel_estimate& fresh)
{
    require(self.taps.size() == fresh.taps.size(), "the numbers of taps must agree");
    return fresh;
}

void bind_channel_estimate(py::module_& m)
{
    using estimate = channel_estimate;
    py::class_<estimate>(m, "ChannelEstimate")
        .def(py::init<coefficients, double, double>())
        .def_readonly("taps", &estimate::taps)
        .def_readonly("noise_var", &estimate::noise_var)
        .def("energy", &estimate::energy)
        .def("copy", [](const estimate& self) { return self; })
        .def("distance", [](const estimate& self,
                            const estimate& other) { return self.distance(alike(self, other)); })
        .def("stands_out", &estimate::stands_out)
        .def("lateness", [](const estimate& self, const estimate& fresh,
                            double edge) { return self.lateness(alike(self, fresh), edge); })
        .def("learn", [](estimate& self, const estimate& fresh, drift& carrier) {
            self.learn(alike(self, fresh), carrier);
        });
}

/// Row i of symbols[row, block, symbol] has blocks[i] blocks, and the carrier phases[i].
void follow_arrays(const std::vector<drift*>& phases,
                   double first,
                   output<sample> symbols,
                   const input<float>& precision,
                   const std::vector<size_t>& blocks,
                   const std::vector<size_t>& bits_per_symbol)
{
    const size_t rows = phases.size(), block_len = size_t(symbols.shape(2));
    require(size_t(symbols.shape(0)) == rows && size_t(precision.size()) == rows * block_len &&
                blocks.size() == rows && bits_per_symbol.size() == rows,
            "every argument needs an entry for each of ", rows, " rows");
    std::map<drift*, std::vector<symbol_run>> sharing;
    for (size_t i = 0; i < rows; ++i) {
        require(phases[i] && blocks[i] <= size_t(symbols.shape(1)), "row ", i, " is too short");
        sharing[phases[i]].push_back({ symbols.mutable_data(i), precision.data() + i * block_len,
                                       blocks[i], bits_per_symbol[i] });
    }
    const no_gil released;
    for (const auto& [phase, runs] : sharing)
        follow_phase(*phase, first, block_len, runs);
}

/// Row i of the result starts with counts[i] bits, decoded from row i of `soft`.
output<uint8_t> viterbi_array(const input<float>& soft, const std::vector<size_t>& counts)
{
    const size_t rows = size_t(soft.shape(0)), width = size_t(soft.shape(1));
    require(counts.size() == rows, "there must be a count for each of ", rows, " rows");
    output<uint8_t> out({ rows, width / 2 });
    uint8_t* const bits = out.mutable_data();
    {
        const no_gil released;
        std::fill_n(bits, rows * (width / 2), 0);
        for (size_t i = 0; i < rows; ++i) {
            require(counts[i] <= width / 2, "row ", i, " is too short");
            viterbi(soft.data() + i * width, bits + i * (width / 2), counts[i]);
        }
    }
    return out;
}

} // namespace

PYBIND11_MODULE(_link, m)
{
    m.attr("CELLS_PER_SEGMENT") = cells_per_segment;
    m.def("copy_finite", &copy_finite_array, "samples"_a, "out"_a.noconvert());
    m.def("repetition_metric", &repetition_array);
    m.def("offset_weights", &weights_array);
    m.def("turn_back", &turn_back_array, "samples"_a.noconvert(), "places"_a, "block_chips"_a,
          "phases"_a, "offsets"_a);
    m.def("fit_taps", &fit_arrays);
    m.def("viterbi", &viterbi_array);
    m.def("follow_phase", &follow_arrays, "phases"_a, "first"_a, "symbols"_a.noconvert(),
          "precision"_a, "blocks"_a, "bits_per_symbol"_a);

    py::class_<filter_bank>(m, "MatchedFilter")
        .def(py::init(&make_bank))
        .def("__call__", &filter_array);

    py::class_<drift>(m, "Drift")
        .def(py::init<double, double, double, double, double, double, double>())
        .def_readonly("slope", &drift::slope)
        .def("at", &drift::at)
        .def("advance", &drift::advance)
        .def("correct", &drift::correct);
    bind_channel_estimate(m);
}
