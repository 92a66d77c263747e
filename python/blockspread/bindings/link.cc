// SPDX-License-Identifier: GPL-3.0-or-later
//
// The module _link: the packet receiver's kernels on NumPy arrays, with the GIL released.
// Those that follow a frame are in tracker.cc.

#include "arrays.h"
#include "link/cleaner.h"
#include "link/pilots.h"
#include "link/timing.h"
#include "spreading/offsets.h"

using namespace py::literals;
using namespace gr::blockspread::kernels;

void bind_tracker(py::module_& m);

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
        .def("room",
             [](const py::object& self, size_t count) {
                 return output<sample>(py::ssize_t(count), self.cast<sample_window&>().room(count),
                                       self);
             })
        .def("append", [](sample_window& self, const input<sample>& samples) {
            const no_gil released;
            self.append(samples.data(), size_t(samples.size()));
        });

    m.def("repetition_metric", &repetition_array);
    py::class_<repetition>(m, "Repetition")
        .def_readonly("start", &repetition::start)
        .def_readonly("turn", &repetition::turn)
        .def_readonly("strength", &repetition::strength)
        .def_readonly("dc", &repetition::dc)
        .def_property_readonly("folded", [](const repetition& self) {
            return py::array(py::ssize_t(self.folded.size()), self.folded.data());
        });
    py::class_<repetition_search>(m, "RepetitionSearch")
        .def(py::init<size_t, std::vector<float>, size_t, std::vector<double>, int64_t>())
        .def("dc", &repetition_search::dc)
        .def("__call__", &repetition_search::operator(), py::call_guard<no_gil>());
    py::class_<preamble_timing>(m, "PreambleTiming")
        .def(py::init<size_t, size_t, size_t, int, coefficients, std::vector<double>>())
        .def("__call__", [](const preamble_timing& self, const repetition& found) {
            const no_gil released;
            const auto [turns, delay, is_inverted] = self(found);
            return std::tuple(turns, delay, is_inverted);
        });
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
                              const input<double>& offsets,
                              const input<sample>& gains)
{
    const carriers each{ flatten(offsets), flatten(gains) };
    self.check(each);
    const size_t blocks = size_t(chips.size()) / self.plain.shape().chips;
    return filled({ self.wanted.size(), blocks * self.places.size() }, [&](sample* out) {
        std::vector<sample*> rows;
        for (size_t i = 0; i < self.wanted.size(); ++i)
            rows.push_back(out + i * blocks * self.places.size());
        self(chips.data(), each, rows.data(), blocks);
    });
}

offset_despreader make_offset_despreader(despreader plain,
                                         size_t users,
                                         std::vector<size_t> wanted,
                                         size_t stride,
                                         std::vector<code_copies> copies,
                                         std::vector<double> places)
{
    require(wanted.size() == plain.users(), wanted.size(), " users do not fit a despreader of ",
            plain.users(), " users");
    for (const size_t user : wanted)
        require(user < users, "there is no user ", user);
    require(places.size() == plain.shape().samples, "each despread sample needs a place");
    for (const auto& each : copies) {
        require(each.codes.size() >= users, "each user needs a code");
        for (const auto& code : each.codes)
            require(code.size() == each.codes[0].size(), "the codes must be of one length");
    }
    return { std::move(plain), users, std::move(wanted), stride, std::move(copies),
             std::move(places) };
}

void bind_offset_despreader(py::module_& m)
{
    py::class_<code_copies>(m, "Copies")
        .def(py::init<size_t, size_t, size_t, std::vector<coefficients>>());
    py::class_<offset_despreader>(m, "OffsetDespreader")
        .def(py::init(&make_offset_despreader))
        .def_readonly("plain", &offset_despreader::plain)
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
    m.def("compare", [](const input<sample>& samples, sample turn, const input<sample>& symbols,
                        const std::vector<sample>& taps) {
        const size_t size = size_t(samples.size()), block_len = size_t(symbols.size());
        require(!taps.empty() && (size == block_len + taps.size() - 1 ||
                                  (size == block_len && taps.size() <= size)),
                "the sizes must be those of a linear or a circular convolution");
        std::vector<sample> gradient(taps.size());
        const float energy =
            compare(samples.data(), size, turn, symbols.data(), block_len, taps, gradient.data());
        return std::pair(energy, gradient);
    });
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

void bind_cleaner(py::module_& m)
{
    const auto as_array = [](const std::vector<sample>& samples) {
        return py::array(py::ssize_t(samples.size()), samples.data());
    };
    py::class_<cleaner>(m, "Cleaner")
        .def(py::init<size_t, double, size_t, size_t>())
        .def(
            "__call__",
            [](cleaner& self, const input<sample>& in, output<sample> out) {
                require(size_t(out.size()) >= size_t(in.size()) + 2 * self.cell(),
                        "there is no room");
                sample* const room = out.mutable_data();
                const no_gil released;
                return self(in.data(), size_t(in.size()), room);
            },
            "samples"_a, "out"_a.noconvert())
        .def("is_due", &cleaner::is_due)
        .def("take_snapshot",
             [as_array](cleaner& self) {
                 const auto [raw, cancelled] = self.take_snapshot();
                 return py::make_tuple(as_array(raw), as_array(cancelled));
             })
        .def("look_within", &cleaner::look_within)
        .def("add_tone",
             [](cleaner& self, double memory, double frequency, double error, double power) {
                 self.tones.emplace_back(self.cell(), memory, frequency, error, power);
             })
        .def("lasting_tones",
             [](cleaner& self) {
                 auto& tones = self.tones;
                 tones.erase(std::remove_if(tones.begin(), tones.end(),
                                            std::mem_fn(&tone_canceller::is_gone)),
                             tones.end());
                 std::vector<double> frequencies;
                 for (const auto& tone : tones)
                     frequencies.push_back(tone.frequency());
                 return frequencies;
             })
        .def("set_dc", &cleaner::set_dc)
        .def("bursts", &cleaner::bursts)
        .def_readwrite("image", &cleaner::image)
        .def_readwrite("filter", &cleaner::filter);
}

void bind_code(py::module_& m)
{
    m.def("viterbi", [](const input<float>& soft) {
        require(size_t(soft.size()) >= 2 * code_tail, "the soft bits must include the tail");
        return py::bytes(viterbi(soft.data(), size_t(soft.size()) / 2 - code_tail));
    });
    // The kernels are compiled for these, so Python takes them from here.
    m.attr("CODE_POLYNOMIALS") = py::make_tuple(code_polynomials[0], code_polynomials[1]);
    m.attr("PULSE_SPAN") = pulse_span;
    m.attr("FILTER_PHASES") = filter_phases;
}

} // namespace

PYBIND11_MODULE(_link, m)
{
    bind_search(m);
    bind_filter(m);
    bind_offset_despreader(m);
    bind_estimates(m);
    bind_tracker(m);
    bind_cleaner(m);
    bind_code(m);
}
