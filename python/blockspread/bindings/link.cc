// SPDX-License-Identifier: GPL-3.0-or-later
//
// The module _link: the packet receiver's kernels on NumPy arrays, with the GIL released.

#include "arrays.h"
#include "link/demodulator.h"
#include "link/opening.h"
#include "link/timing.h"

using namespace py::literals;
using namespace gr::blockspread::kernels;

namespace {

/// A new array, which fill(data) writes with the GIL released.
template <class Fill>
output<sample> filled(std::vector<size_t> shape, const Fill& fill)
{
    output<sample> out(shape);
    sample* const data = out.mutable_data();
    {
        const no_gil released;
        fill(data);
    }
    return out;
}

/// Keeps argument n, counting `self` as 1, for as long as `self`.
template <size_t n>
using keeps = py::keep_alive<1, n>;

output<sample> repetition_array(const input<sample>& in, size_t cell, const input<float>& changes)
{
    require(cell > 0 && changes.size() > 0, "there must be a cell and a change");
    const auto signs = flatten(changes);
    const size_t cells = size_t(in.size()) / cell, span = cells_per_segment * (signs.size() + 1);
    const size_t count = cells < span ? 0 : cells + 1 - span;
    return filled({ count },
                  [&](sample* out) { repetition_metric(in.data(), cell, signs, out, count); });
}

void bind_search(py::module_& m)
{
    py::class_<sample_window>(m, "Window")
        .def(py::init<size_t, size_t, int64_t>())
        .def_property_readonly("end", &sample_window::end)
        .def("copy",
             [](const sample_window& self, int64_t first, size_t count) {
                 return output<sample>(py::ssize_t(count), self.at(first, count));
             })
        .def("append", [](sample_window& self, const input<sample>& samples) {
            const no_gil released;
            self.append(samples.data(), size_t(samples.size()));
        });

    m.def("repetition_metric", &repetition_array);
    py::class_<repetition>(m, "Repetition")
        .def_readonly("start", &repetition::start)
        .def_readonly("turn", &repetition::turn)
        .def_readonly("dc", &repetition::dc)
        .def_property_readonly("folded", [](const repetition& self) {
            return py::array(py::ssize_t(self.folded.size()), self.folded.data());
        });
    py::class_<repetition_search>(m, "RepetitionSearch")
        .def(py::init<size_t, std::vector<float>, size_t, std::vector<double>, int64_t>())
        .def("__call__", &repetition_search::operator(), py::call_guard<no_gil>());
    py::class_<preamble_timing>(m, "PreambleTiming")
        .def(py::init<size_t, size_t, size_t, int, coefficients, std::vector<double>>())
        .def("__call__", &preamble_timing::operator(), py::call_guard<no_gil>());
}

void bind_filter(py::module_& m)
{
    py::class_<filter_bank>(m, "MatchedFilter")
        .def(py::init([](size_t rate, const input<float>& taps) {
            require(rate > 0 && size_t(taps.size()) == filter_phases * pulse_span * rate,
                    "taps must be ", filter_phases, " filters of ", pulse_span, " chips");
            return filter_bank{ rate, pulse_span * rate, flatten(taps) };
        }))
        .def("__call__", [](const filter_bank& self, const input<sample>& in, size_t count,
                            double first, double step, double phase, double frequency, sample dc) {
            return filled({ count }, [&](sample* chips) {
                matched_filter(self, { first, step, phase, frequency, dc }, in.data(),
                               size_t(in.size()), chips, count);
            });
        });
}

output<sample> despread_array(const offset_despreader& self,
                              const input<sample>& chips,
                              const input<double>& phases,
                              const input<double>& offsets,
                              const input<bool>& present)
{
    std::vector<user_carrier> carriers;
    for (size_t user = 0; user < self.plain.users(); ++user)
        carriers.push_back({ phases.at(user), offsets.at(user), present.at(user) });
    const size_t blocks = size_t(chips.size()) / self.plain.shape().chips;
    return filled({ carriers.size(), blocks, self.places.size() },
                  [&](sample* out) { self(chips.data(), carriers, out, blocks); });
}

offset_despreader make_offset_despreader(despreader plain,
                                         size_t stride,
                                         std::vector<code_copies> copies,
                                         std::vector<double> places)
{
    require(places.size() == plain.shape().samples, "each despread sample needs a place");
    for (const auto& each : copies) {
        require(each.codes.size() >= plain.users(), "each user needs a code");
        for (const auto& code : each.codes)
            require(code.size() == each.codes[0].size(), "the codes must be of one length");
    }
    return { std::move(plain), stride, std::move(copies), std::move(places) };
}

void bind_offset_despreader(py::module_& m)
{
    py::class_<code_copies>(m, "Copies")
        .def(py::init<size_t, size_t, size_t, std::vector<coefficients>>());
    py::class_<offset_despreader>(m, "OffsetDespreader")
        .def(py::init(&make_offset_despreader))
        .def("__call__", &despread_array);
}

/// Taps [row, channel, tap] and noise variances [row, channel], from in[row, channel, sample].
py::tuple fit_arrays(const pilot_estimator& self, const input<sample>& in)
{
    const size_t rows = size_t(in.shape(0)), channels = self.channels();
    require(size_t(in.size()) == rows * channels * self.samples, "the shapes must agree");
    output<sample> taps({ rows, channels, self.taps });
    output<double> noise_var({ rows, channels });
    for (size_t row = 0; row < rows; ++row)
        self(in.data(row), taps.mutable_data(row), noise_var.mutable_data(row));
    return py::make_tuple(taps, noise_var);
}

void bind_estimates(py::module_& m)
{
    py::class_<drift>(m, "Drift")
        .def(py::init<double, double, double, double, double, double, double>())
        .def_readonly("slope", &drift::slope)
        .def("at", &drift::at)
        .def("advance", &drift::advance)
        .def("correct", &drift::correct);

    py::class_<channel_estimate>(m, "ChannelEstimate")
        .def(py::init<coefficients, double, double>())
        .def_property_readonly("taps",
                               [](const channel_estimate& self) {
                                   const std::vector<sample> taps(self.taps.begin(),
                                                                  self.taps.end());
                                   return py::array(py::ssize_t(taps.size()), taps.data());
                               })
        .def_readonly("noise_var", &channel_estimate::noise_var)
        .def("energy", &channel_estimate::energy);

    py::class_<pilot_estimator>(m, "PilotEstimator")
        .def(py::init([](const input<float>& solvers, const input<float>& models,
                         const input<double>& error, const input<double>& residual) {
            require(solvers.shape(2) == 2 && models.size() == solvers.size() &&
                        error.size() == solvers.shape(0) && residual.size() == error.size(),
                    "the shapes must agree");
            return pilot_estimator{ size_t(solvers.shape(1)), size_t(solvers.shape(3)),
                                    flatten(solvers),         flatten(models),
                                    flatten(error),           flatten(residual) };
        }))
        .def("__call__", &fit_arrays);
}

void bind_tracker(py::module_& m)
{
    py::class_<front_end>(m, "FrontEnd")
        .def(py::init<filter_bank, double, despreader, std::optional<offset_despreader>,
                      std::vector<pilot_estimator>, std::vector<double>, size_t, size_t, size_t,
                      size_t, size_t>(),
             "filter"_a, "rolloff"_a, "plain"_a, "uplink"_a, "estimators"_a, "block_noise"_a,
             "block_len"_a, "preamble_chips"_a, "group"_a, "opening"_a, "header_blocks"_a);

    py::class_<tracker>(m, "Tracker")
        .def(py::init([](const front_end& front, const sample_window& window, double origin,
                         double frequency, sample dc) {
                 return tracker(front, window, { origin, frequency, dc });
             }),
             keeps<2>(), keeps<3>())
        .def_readwrite("delay", &tracker::delay)
        .def("open", &read_opening, py::call_guard<no_gil>())
        .def("is_beyond_doubt", &tracker::is_beyond_doubt)
        .def("senders",
             [](const tracker& self, const input<sample>& samples) {
                 return self.senders(samples.data(), size_t(samples.size()));
             })
        .def("set_channel",
             [](tracker& self, size_t number, const channel_estimate& channel) {
                 require(channel.taps.size() == self.channels.at(number).taps.size(),
                         "the taps must fill the guard");
                 self.channels[number] = channel;
             })
        .def("channel", [](const tracker& self, size_t number) { return self.channels.at(number); })
        .def("channel_of", &tracker::channel_of)
        .def("leave", [](tracker& self, size_t channel) { self.present.at(channel) = false; })
        .def("position", &tracker::position)
        .def("needs", &tracker::needs)
        .def("frequency", &tracker::frequency)
        .def("clock_offset", &tracker::clock_offset)
        .def("update", &tracker::update, py::call_guard<no_gil>())
        .def("despread", [](const tracker& self, size_t block, size_t count) {
            const despreader& plain = self.front().plain;
            return filled({ plain.users(), count, plain.shape().samples },
                          [&](sample* out) { self.despread(block, count, out); });
        });
}

/// Row i of symbols[row, block, symbol] has blocks[i] blocks.
void follow_arrays(drift& phase,
                   double first,
                   output<sample> symbols,
                   const input<float>& precision,
                   const std::vector<size_t>& blocks,
                   size_t bits_per_symbol)
{
    const size_t block_len = size_t(symbols.shape(2));
    require(size_t(precision.size()) == block_len, "each symbol needs a precision");
    std::vector<symbol_run> runs;
    for (size_t i = 0; i < blocks.size(); ++i) {
        require(blocks[i] <= size_t(symbols.shape(1)), "row ", i, " is too short");
        runs.push_back({ symbols.mutable_data(i), precision.data(), blocks[i], bits_per_symbol });
    }
    follow_phase(phase, first, block_len, runs);
}

void bind_demodulator(py::module_& m)
{
    m.def("follow_phase", &follow_arrays, "phase"_a, "first"_a, "symbols"_a.noconvert(),
          "precision"_a, "blocks"_a, "bits_per_symbol"_a);
    m.def("viterbi", [](const input<float>& soft) {
        require(size_t(soft.size()) >= 2 * code_tail, "the soft bits must include the tail");
        return py::bytes(viterbi(soft.data(), size_t(soft.size()) / 2 - code_tail));
    });

    py::class_<bit_mapping>(m, "BitMapping")
        .def(py::init([](size_t bits, coefficients points, std::vector<int32_t> sources) {
            require(bits == 1 || bits == 2 || bits == 4, "a symbol must have 1, 2 or 4 bits");
            for (const int32_t source : sources)
                require(size_t(source) < sources.size(), "a block has no bit ", source);
            return bit_mapping{ bits, std::move(points), std::move(sources) };
        }));
    py::class_<back_end>(m, "BackEnd")
        .def(py::init([](std::vector<block_model> models, std::string kind, bool decides,
                         double staleness, std::vector<bit_mapping> mappings,
                         const input<int8_t>& signs) {
                 back_end back{ std::move(models), std::move(kind),     decides,
                                staleness,         std::move(mappings), {} };
                 for (py::ssize_t user = 0; user < signs.shape(0); ++user)
                     back.scramblers.emplace_back(signs.data(user),
                                                  signs.data(user) + signs.shape(1));
                 return back;
             }),
             "models"_a, "equalizer_kind"_a, "decides"_a, "staleness"_a, "mappings"_a,
             "scramblers"_a);

    py::class_<demodulator>(m, "Demodulator")
        .def(py::init<const back_end&, tracker&>(), keeps<2>(), keeps<3>())
        .def("expect",
             [](demodulator& self, size_t user, size_t modulation, bool coded, size_t bits,
                size_t place) {
                 self.expect(user, { modulation, coded, bits, place });
             })
        .def("forget", &demodulator::forget)
        .def("__call__", [](demodulator& self, const input<sample>& samples, size_t first) {
            const auto decoded = [&] {
                const no_gil released;
                return self(samples.data(), size_t(samples.size()), first);
            }();
            return std::vector<std::pair<size_t, py::bytes>>(decoded.begin(), decoded.end());
        });
}

} // namespace

PYBIND11_MODULE(_link, m)
{
    bind_search(m);
    bind_filter(m);
    bind_offset_despreader(m);
    bind_estimates(m);
    bind_tracker(m);
    bind_demodulator(m);
}
