// SPDX-License-Identifier: GPL-3.0-or-later
//
// The module _kernels: the kernels on NumPy arrays, with the GIL released.

#include "arrays.h"
#include "spreading/spreader.h"
#include <gnuradio/blockspread/kernels/multipath.h>
#include <gnuradio/blockspread/kernels/receiver.h>
#include <gnuradio/blockspread/kernels/simd.h>

using namespace py::literals;
using namespace gr::blockspread::kernels;

namespace {

/// An array that starts on a cache line, where NumPy's own would split the kernels' stores.
output<sample> aligned_array(size_t rows, size_t columns)
{
    constexpr size_t line = 64;
    const size_t bytes = rows * columns * sizeof(sample);
    output<sample> owner(py::ssize_t(rows * columns + line / sizeof(sample)));
    void* start = owner.mutable_data();
    size_t room = bytes + line;
    std::align(line, bytes, start, room);
    return output<sample>({ rows, columns }, static_cast<sample*>(start), owner);
}

/// Where each antenna's samples start, in an array that holds them one antenna after another.
std::vector<const sample*> antenna_rows(const input<sample>& in, size_t antennas)
{
    std::vector<const sample*> rows;
    for (size_t antenna = 0; antenna < antennas; ++antenna)
        rows.push_back(in.data() + antenna * size_t(in.size()) / antennas);
    return rows;
}

/// Runs kernel(out by user, blocks) for the whole blocks in `items`: [user, item].
template <class Kernel>
output<sample> run(size_t items, size_t in_len, size_t users, size_t out_len, const Kernel& kernel)
{
    const size_t blocks = items / in_len;
    auto out = aligned_array(users, blocks * out_len);
    std::vector<sample*> rows;
    for (size_t user = 0; user < users; ++user)
        rows.push_back(out.mutable_data() + user * blocks * out_len);
    {
        const no_gil released;
        kernel(rows.data(), blocks);
    }
    return out;
}

void bind_despreader(py::module_& m)
{
    py::class_<block_shape>(m, "BlockShape")
        .def(py::init<size_t, size_t, size_t>(), "chips"_a, "samples"_a, "stride"_a);

    py::class_<correlator>(m, "Correlator")
        .def(py::init([](size_t chip, size_t first, size_t width, const input<sample>& w) {
                 return correlator{ chip, first, width, size_t(w.shape(1)), flatten(w) };
             }),
             "first_chip"_a, "first_sample"_a, "width"_a, "weights"_a);

    py::class_<despreader>(m, "Despreader")
        .def(py::init<block_shape, size_t, std::vector<correlator>>(), "shape"_a, "users"_a,
             "correlators"_a)
        .def_static("from_matrix",
                    [](block_shape shape, const input<sample>& matrix) {
                        return despreader(shape, size_t(matrix.shape(0)), flatten(matrix));
                    })
        .def("__call__", [](const despreader& self, const input<sample>& chips) {
            return run(size_t(chips.size()), self.shape().chips, self.users(), self.shape().samples,
                       [&](sample* const* out, size_t blocks) { self(chips.data(), out, blocks); });
        });
}

void bind_equalizer(py::module_& m)
{
    py::class_<block_model, std::shared_ptr<block_model>>(m, "BlockModel")
        .def(py::init([](size_t block_len, size_t guard, bool cyclic,
                         const input<std::complex<double>>& precision) {
                 return block_model{ block_len, guard, cyclic, flatten(precision) };
             }),
             "block_len"_a, "guard"_a, "cyclic"_a, "noise_precision"_a);

    py::class_<equalizer>(m, "Equalizer")
        .def(py::init([](const block_model& model, const std::string& kind,
                         const std::vector<coefficients>& taps, double noise_var,
                         const coefficients& constellation) {
                 const no_gil released;
                 return equalizer::combining(model, kind, taps, noise_var, constellation);
             }),
             "model"_a, "kind"_a, "taps_by_antenna"_a, "noise_var"_a,
             "constellation"_a = coefficients())
        .def("symbol_noise_var", &equalizer::symbol_noise_var)
        .def("__call__", [](const equalizer& self, const input<sample>& samples) {
            const auto in = antenna_rows(samples, self.antennas());
            return run(size_t(samples.size()) / in.size(), self.samples(), 1, self.block_len(),
                       [&](sample* const* out, size_t blocks) {
                           self.combine(in.data(), out[0], blocks);
                       });
        });
}

output<sample> receive_array(const despreader& despread,
                             const std::vector<equalizer>& equalizers,
                             const input<sample>& chips)
{
    const size_t block_len = equalizers.at(0).block_len();
    for (const auto& each : equalizers)
        if (each.block_len() != block_len)
            throw py::value_error("the equalizers must share one block_len");
    const auto in = antenna_rows(chips, equalizers[0].antennas());
    return run(size_t(chips.size()) / in.size(), despread.shape().chips, despread.users(),
               block_len, [&](sample* const* out, size_t blocks) {
                   receive_combining(despread, equalizers, in, out, blocks);
               });
}

void add_convolution_array(const input<sample>& taps, const input<sample>& in, output<sample> out)
{
    if (in.size() != out.size() + taps.size() - 1)
        throw py::value_error("the input must be len(taps) - 1 longer than the output");
    sample* const sums = out.mutable_data();
    const no_gil released;
    add_convolution(flatten(taps), in.data(), sums, size_t(out.size()));
}

/// `chips` may be some of the columns of a larger array.
void repeat_array(const input<sample>& blocks,
                  const input<sample>& code,
                  py::array_t<sample, 0> chips)
{
    constexpr auto item = py::ssize_t(sizeof(sample));
    if (blocks.ndim() != 2 || chips.ndim() != 2 || chips.shape(0) != blocks.shape(0) ||
        chips.shape(1) != code.size() * blocks.shape(1))
        throw py::value_error("chips must have a row for each block, len(code) times as long");
    if (chips.size() == 0)
        return;
    if ((chips.shape(1) > 1 && chips.strides(1) != item) || chips.strides(0) < 0 ||
        chips.strides(0) % item)
        throw py::value_error("each row of chips must be contiguous");
    const spreading how{ code.data(), size_t(code.size()), size_t(blocks.shape(1)),
                         size_t(chips.strides(0) / item) };
    sample* const out = chips.mutable_data();
    const no_gil released;
    repeat_by_code(how, blocks.data(), out, size_t(blocks.shape(0)));
}

joint_spreader make_joint_spreader(size_t block_len,
                                   const input<sample>& codes,
                                   const input<size_t>& slots,
                                   const input<long>& sources,
                                   const input<sample>& fill)
{
    const size_t copies = size_t(codes.shape(0));
    return { block_len, copies, flatten(codes), flatten(slots), flatten(sources), flatten(fill) };
}

void spread_jointly(const joint_spreader& spread,
                    const std::vector<input<sample>>& symbols,
                    output<sample> chips)
{
    const size_t blocks = size_t(chips.size()) / spread.chips();
    std::vector<const sample*> rows;
    for (const auto& each : symbols)
        if (size_t(each.size()) == blocks * spread.block_len())
            rows.push_back(each.data());
    if (rows.size() != symbols.size() || rows.size() != spread.inputs())
        throw py::value_error("each input must have as many blocks as the chips have");
    sample* const out = chips.mutable_data();
    const no_gil released;
    spread(rows.data(), out, blocks);
}

} // namespace

PYBIND11_MODULE(_kernels, m)
{
    bind_despreader(m);
    bind_equalizer(m);
    m.def("receive", &receive_array);
    m.def("add_convolution", &add_convolution_array, "taps"_a, "samples"_a, "out"_a.noconvert());
    m.def("repeat_by_code", &repeat_array, "blocks"_a, "code"_a, "chips"_a.noconvert());
    py::class_<joint_spreader>(m, "JointSpreader")
        .def(py::init(&make_joint_spreader))
        .def("__call__", &spread_jointly, "symbols"_a, "chips"_a.noconvert());
    m.def("simd_targets", &simd_targets);
    m.def("simd_target", &simd_target);
    m.def("use_simd_target", &use_simd_target);
}
