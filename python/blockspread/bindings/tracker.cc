// SPDX-License-Identifier: GPL-3.0-or-later
//
// The part of the module _link that follows a frame, and decodes it.

#include "arrays.h"
#include "link/deframer.h"
#include "link/sinks.h"

using namespace py::literals;
using namespace gr::blockspread::kernels;

namespace {

/// Keeps argument n, counting `self` as 1, for as long as `self`.
template <size_t n>
using keeps = py::keep_alive<1, n>;
using without_gil = py::call_guard<no_gil>;
using field_pointer = std::shared_ptr<frame_field>;

template <class T>
py::array as_array(const std::vector<T>& values)
{
    return py::array(py::ssize_t(values.size()), values.data());
}

py::array taps_of(const channel_estimate& channel)
{
    return as_array(std::vector<sample>(channel.taps.begin(), channel.taps.end()));
}

void bind_designs(py::module_& m)
{
    py::class_<link_design>(m, "LinkDesign")
        .def(py::init<filter_bank, double, bool, offset_despreader, std::vector<block_model>,
                      std::string, bool, decltype(link_design::leakage)>(),
             "filter"_a, "rolloff"_a, "is_uplink"_a, "despreader"_a, "models"_a, "equalizer_kind"_a,
             "equalizer_decides"_a, "leakage"_a);
    py::class_<pilot_design>(m, "PilotDesign")
        .def(py::init([](std::vector<pilot_estimator> estimators, const input<sample>& symbols,
                         size_t group, std::vector<size_t> openings, size_t opening_groups,
                         size_t header_end, size_t preamble_chips, size_t patience) {
                 return pilot_design{ std::move(estimators), flatten(symbols), group,
                                      std::move(openings),   opening_groups,   header_end,
                                      preamble_chips,        patience };
             }),
             "estimators"_a, "symbols"_a, "group"_a, "openings"_a, "opening_groups"_a,
             "header_end"_a, "preamble_chips"_a, "patience"_a);
}

void bind_fields(py::module_& m)
{
    py::class_<frame_field, field_pointer>(m, "Field")
        .def(py::init([](coefficients points, bool coded, size_t bits, size_t channel_bits,
                         bool repeats, size_t blocks, size_t block_len, size_t span, size_t step,
                         size_t place) {
                 return frame_field{ modulation(std::move(points)),
                                     coded,
                                     bits,
                                     channel_bits,
                                     repeats,
                                     blocks,
                                     block_len,
                                     span,
                                     step,
                                     place };
             }),
             "points"_a, "coded"_a, "bits"_a, "channel_bits"_a, "repeats"_a, "blocks"_a,
             "block_len"_a, "span"_a, "step"_a, "place"_a);
    py::class_<scramblers>(m, "Scramblers").def(py::init([](const input<int8_t>& signs) {
        scramblers all;
        for (py::ssize_t user = 0; user < signs.shape(0); ++user)
            all.signs.emplace_back(signs.data(user), signs.data(user) + signs.shape(1));
        return all;
    }));

    // noise[block][symbol] may have one row for all blocks, and one column for all symbols.
    m.def("deframe", [](field_pointer field, const scramblers& all, size_t user,
                        const input<sample>& symbols, const input<float>& noise, bool follows) {
        const size_t size = field->block_len, blocks = field->blocks;
        require(size_t(symbols.size()) == blocks * size, "the field has ", blocks * size,
                " symbols");
        const auto rows = size_t(noise.shape(0)), columns = size_t(noise.shape(1));
        require(noise.ndim() == 2 && (rows == 1 || rows >= blocks), "symbol_noise has ", rows,
                " rows in ", noise.ndim(), " dimensions; it must have a row for each of the ",
                blocks, " blocks, or one for all");
        return py::bytes([&] {
            const no_gil released;
            deframer packet(field, all, user, follows);
            for (size_t block = 0; block < blocks; ++block) {
                if (const float* row = noise.data(); block < rows)
                    packet.set_noise({ row + block * columns, row + (block + 1) * columns });
                packet.append(symbols.data() + block * size, size);
            }
            return packet.decode();
        }());
    });
    m.def("checksum", [](std::string_view lead, uint16_t sequence, std::string_view payload) {
        return py::bytes(checksum(lead, sequence, payload));
    });
    m.attr("CHECKSUM_BYTES") = checksum_bytes;
}

void bind_sinks(py::module_& m)
{
    py::class_<step_sink>(m, "Sink");
    py::class_<bit_gatherer, step_sink>(m, "BitGatherer")
        .def(py::init<const scramblers&>(), keeps<2>())
        .def("expect",
             [](bit_gatherer& self, const std::vector<size_t>& users, field_pointer field) {
                 for (const size_t user : users)
                     self.expect(user, field);
             })
        .def("decode", [](bit_gatherer& self, const std::vector<size_t>& users) {
            std::vector<std::string> decoded;
            {
                const no_gil released;
                for (const size_t user : users)
                    decoded.push_back(self.decode(user));
            }
            return std::vector<py::bytes>(decoded.begin(), decoded.end());
        });
    py::class_<chip_gatherer, step_sink>(m, "ChipGatherer")
        .def(py::init<size_t, size_t>())
        .def("take_chips",
             [](chip_gatherer& self, size_t antenna) {
                 using chips = std::vector<sample>;
                 auto* const kept = new chips(std::move(self.chips.at(antenna)));
                 const py::capsule owner(kept, [](void* it) { delete static_cast<chips*>(it); });
                 return py::array(py::ssize_t(kept->size()), kept->data(), owner);
             })
        .def("carriers",
             [](const chip_gatherer& self) {
                 py::list all;
                 for (const auto& [block, each] : self.carrier_changes)
                     all.append(
                         py::make_tuple(block, as_array(each.offsets), as_array(each.gains)));
                 return all;
             })
        .def("channels", [](const chip_gatherer& self) {
            py::list all;
            for (size_t channel = 0; channel < self.stretches.size(); ++channel)
                for (const auto& [first, blocks, mean] : self.stretches[channel])
                    all.append(py::make_tuple(channel, first, taps_of(mean), mean.noise_var));
            return all;
        });
}

} // namespace

void bind_tracker(py::module_& m)
{
    bind_designs(m);
    bind_fields(m);
    bind_sinks(m);

    py::class_<ramp_filter>(m, "RampFilter")
        .def(py::init([](double value_var, double slope_var, double value_walk, double slope_walk) {
            return ramp_filter{ 0, 0, 0, { value_var, slope_var, value_walk, slope_walk } };
        }))
        .def_readonly("slope", &ramp_filter::slope)
        .def("at", &ramp_filter::at)
        .def("advance", &ramp_filter::advance)
        .def("correct", &ramp_filter::correct);

    py::class_<tracker>(m, "Tracker")
        .def(py::init([](const link_design& link, const pilot_design& pilots,
                         std::vector<const sample_window*> windows, double origin, double frequency,
                         std::vector<sample> dc, bool is_inverted) {
                 const frame_start start{ origin, frequency, std::move(dc), is_inverted };
                 return tracker({ &link, std::move(windows), start }, pilots);
             }),
             keeps<2>(), keeps<3>(), keeps<4>())
        .def("open", &tracker::open, without_gil())
        .def("is_strong", &tracker::is_strong)
        .def("position",
             [](const tracker& self, double chip) { return self.clock().position(chip); })
        .def("needs", [](const tracker& self, size_t blocks) { return self.clock().needs(blocks); })
        .def("clock_offset", [](const tracker& self) { return self.clock().clock_offset(); })
        .def("report",
             [](const tracker& self, size_t number) {
                 const auto [channel, frequency, motion, bursts] = self.report(number);
                 return py::make_tuple(taps_of(channel), channel.energy(), channel.noise_var,
                                       frequency, motion, bursts);
             })
        .def("read_pilots", &tracker::read_pilots, without_gil())
        .def("expect_headers",
             [](tracker& self, field_pointer field) { self.expect_headers(field); })
        .def("end_headers", &tracker::end_headers)
        .def("expect",
             [](tracker& self, size_t user, field_pointer field) { self.expect(user, field); })
        .def("read", &tracker::read, without_gil());
}
