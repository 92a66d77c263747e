// SPDX-License-Identifier: GPL-3.0-or-later
//
// The module _projection: the projection receiver's kernels, with the GIL released.

#include "projection/projection.h"
#include "require.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::blockspread::kernels;

namespace {

using reals = py::array_t<double, py::array::c_style | py::array::forcecast>;
using placed = std::pair<ptrdiff_t, ptrdiff_t>; // a row of the signatures, and its delay

/// A cdma_window that keeps its arrays alive.
class window
{
public:
    window(reals signatures,
           reals received,
           const std::vector<placed>& interferers,
           ptrdiff_t chips)
        : d_signatures(std::move(signatures)), d_received(std::move(received))
    {
        require(d_signatures.ndim() == 3 && d_signatures.size(),
                "signatures must be [user, symbol, chip]");
        require(chips > 0 && chips <= d_signatures.shape(2), "a signature must fill its symbol");
        view = { d_received.data(),     d_received.size(),
                 d_signatures.shape(1), chips,
                 d_signatures.shape(2), {} };
        for (const auto& each : interferers)
            view.interferers.push_back(user(each));
    }

    wanted_symbols wanted(placed who, ptrdiff_t first, ptrdiff_t count) const
    {
        require(first >= 0 && count >= 0 && who.second + first * view.chips >= 0,
                "the wanted symbols must not start before the window");
        return { user(who), first, count };
    }

    cdma_window view;

private:
    cdma_user user(placed who) const { return { d_signatures.data(who.first), who.second }; }

    reals d_signatures, d_received;
};

template <class Job>
auto without_gil(const Job& job)
{
    const py::gil_scoped_release released;
    return job();
}

template <class T>
py::array_t<T> to_array(const std::vector<T>& values)
{
    return py::array_t<T>(py::ssize_t(values.size()), values.data());
}

} // namespace

PYBIND11_MODULE(_projection, m)
{
    py::class_<code_path>(m, "CodePath").def(py::init<std::vector<unsigned>, bool, bool>());

    py::class_<matched_outputs>(m, "Matched")
        .def(py::init([](const reals& outputs, const reals& gram) {
            require(gram.ndim() == 2 && gram.shape(1) && gram.shape(0) == outputs.size(),
                    "gram must be [symbol, lag]");
            return matched_outputs{ size_t(gram.shape(1) - 1),
                                    { outputs.data(), outputs.data() + outputs.size() },
                                    { gram.data(), gram.data() + gram.size() } };
        }))
        .def("outputs", [](const matched_outputs& self) { return to_array(self.outputs); })
        .def("gram",
             [](const matched_outputs& self) {
                 return reals({ self.outputs.size(), self.span + 1 }, self.gram.data());
             })
        .def("decode", [](const matched_outputs& self, double amplitude, const code_path& code) {
            return to_array(without_gil([&] { return decode_matched(self, amplitude, code); }));
        });

    py::class_<window>(m, "Window")
        .def(py::init<reals, reals, const std::vector<placed>&, ptrdiff_t>())
        .def("residual",
             [](const window& self) {
                 return to_array(without_gil([&] { return residual(self.view); }));
             })
        .def("fit",
             [](const window& self) {
                 const auto [rest, symbols] = without_gil([&] { return fit(self.view); });
                 return std::pair(to_array(rest), to_array(symbols));
             })
        .def("project",
             [](const window& self, placed user, ptrdiff_t first, ptrdiff_t count, uint8_t span) {
                 const auto wanted = self.wanted(user, first, count);
                 return without_gil([&] { return project(self.view, { wanted }, span); });
             })
        .def("project_jointly",
             [](const window& self, const std::vector<placed>& users, ptrdiff_t first,
                ptrdiff_t count, uint8_t span) {
                 std::vector<wanted_symbols> wanted;
                 for (const auto& user : users) {
                     require(wanted.empty() || (user.second >= wanted.back().user.delay &&
                                                user.second < users[0].second + self.view.chips),
                             "the users must start in order within one symbol");
                     wanted.push_back(self.wanted(user, first, count));
                 }
                 require(!wanted.empty(), "there must be a user");
                 return without_gil([&] { return project(self.view, wanted, span); });
             })
        .def("decorrelate",
             [](const window& self, placed user, ptrdiff_t first, ptrdiff_t count) {
                 const auto wanted = self.wanted(user, first, count);
                 return without_gil([&] { return decorrelate(self.view, wanted); });
             })
        .def("decode_adaptive",
             [](const window& self, placed user, ptrdiff_t first, ptrdiff_t count, double amplitude,
                const code_path& code, bool restarts) {
                 const auto wanted = self.wanted(user, first, count);
                 return to_array(without_gil([&] {
                     return decode_adaptive(self.view, wanted, amplitude, code, restarts);
                 }));
             });
}
