// SPDX-License-Identifier: GPL-3.0-or-later
//
// The module _blocks: the C++ blocks, and the base of the Python ones.

#include "packet_deframer.h"
#include "pmt_values.h"
#include "python_block.h"
#include "tags.h"
#include <gnuradio/blockspread/despreader_cc.h>
#include <gnuradio/blockspread/equalizer_cc.h>
#include <gnuradio/blockspread/receiver_cc.h>
#include <gnuradio/blockspread/stream.h>
#include <pybind11/functional.h>

using namespace gr::blockspread;

namespace {

template <class Block>
bool is_connected(const Block& block)
{
    return block.weak_from_this().use_count() > 1; // more than Python's own
}

// The public classes are Python subclasses of these, which speak of schemes.
template <class Block>
auto bind_block(py::module_& m, const char* name)
{
    py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>> bound(m, name);
    bound.def(py::init(&Block::make)).def("leftover_items", [](const Block& self) {
        return self.leftover_items();
    });
    bound.def("_set_failure_handler",
              [](Block& self, std::function<void(const std::string&)> handler) {
                  self.set_failure_handler(std::move(handler));
              });
    bound.def("_is_connected", &is_connected<Block>);
    return bound;
}

// A setter waits for general_work, so it must not hold up the Python blocks meanwhile.
using without_gil = py::call_guard<py::gil_scoped_release>;

template <class Block>
auto bind_equalizing(py::module_& m, const char* name)
{
    using taps_by_port = std::vector<kernels::coefficients>;
    auto bound = bind_block<Block>(m, name);
    bound.def("bad_updates", [](const Block& self) { return self.bad_updates(); });
    bound.def(
        "_settings", [](const Block& self) { return self.settings(); }, without_gil());
    bound.def(
        "_set_kind", [](Block& self, const std::string& kind) { self.set_kind(kind); },
        without_gil());
    bound.def(
        "_set_noise_var", [](Block& self, double noise_var) { self.set_noise_var(noise_var); },
        without_gil());
    bound.def(
        "_set_taps", [](Block& self, const taps_by_port& taps) { self.set_taps(taps); },
        without_gil());
    bound.def(
        "_set_constellation",
        [](Block& self, const kernels::coefficients& points) { self.set_constellation(points); },
        without_gil());
    bound.def(
        "_symbol_noise_var", [](const Block& self) { return self.symbol_noise_var(); },
        without_gil());
    return bound;
}

using python_formats = std::function<packet_deframer::format(long, const std::string&, bool, long)>;

packet_deframer::format look_up(const python_formats& formats, const packet_deframer::mode& mode)
{
    packet_deframer::format found;
    with_python([&] {
        try {
            found = std::apply(formats, mode);
        } catch (const py::error_already_set& error) {
            if (error.matches(PyExc_ValueError))
                throw std::invalid_argument(py::str(error.value()));
            throw std::runtime_error(error.what());
        }
    });
    return found;
}

void bind_deframer(py::module_& m)
{
    using block = packet_deframer;
    py::class_<block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<block>>(
        m, "Deframer")
        .def(py::init([](size_t user, size_t block_len, bool follows, const py::dict& metadata,
                         const python_formats& formats, const kernels::scramblers& all) {
            const auto ask = [formats](const block::mode& it) { return look_up(formats, it); };
            return gnuradio::make_block_sptr<block>(
                block::settings{ user, block_len, follows, to_pmt(metadata), ask }, all);
        }))
        .def("_set_failure_handler", &block::set_failure_handler)
        .def("_is_connected", &is_connected<block>)
        .def("_may_need_gil", [](const block& self) { return self.is_running.load(); })
        .def("_counts", [](const block& self) {
            const bool is_left = self.is_within_packet && !self.is_running;
            return std::array{ self.packets.load(), self.bad_payloads.load(),
                               self.cut_short + is_left, self.dropped.load() };
        });
}

} // namespace

PYBIND11_MODULE(_blocks, m)
{
    py::module_::import("gnuradio.gr");

    py::class_<equalizer_settings>(m, "EqualizerSettings")
        .def(py::init<std::shared_ptr<kernels::block_model>, std::string, kernels::coefficients,
                      double, int, kernels::coefficients, std::vector<kernels::coefficients>>())
        .def_readonly("further_taps", &equalizer_settings::further_taps)
        .def_readonly("taps", &equalizer_settings::taps)
        .def_readonly("noise_var", &equalizer_settings::noise_var);

    bind_block<despreader_cc>(m, "Despreader")
        .def("_set_despreader", &set_offset_despreader, without_gil());
    bind_equalizing<equalizer_cc>(m, "Equalizer")
        .def("_set_model", &equalizer_cc::set_model, without_gil());
    bind_equalizing<receiver_cc>(m, "Receiver")
        .def("_set_scheme", &receiver_cc::set_scheme, without_gil());

    using kernels::coefficients;
    using std::optional;
    py::class_<channel_update>(m, "ChannelUpdate")
        .def(py::init<optional<long>, optional<coefficients>, optional<double>,
                      optional<coefficients>, std::vector<coefficients>>())
        .def_readonly("further_taps", &channel_update::further_taps)
        .def_readonly("user", &channel_update::user)
        .def_readonly("taps", &channel_update::taps)
        .def_readonly("noise_var", &channel_update::noise_var)
        .def_static("read", &channel_update::read)
        .def_static("with_user", &channel_update::with_user)
        .def("value", &channel_update::value);
    m.def("to_pmt", &to_pmt);
    m.def("from_pmt", &from_pmt);
    bind_deframer(m);

    m.def("batch_blocks", &batch_blocks);
    bind_python_block(m);
}
