// SPDX-License-Identifier: GPL-3.0-or-later
//
// NumPy arrays as the kernels' bindings take and return them.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

template <class T>
using input = py::array_t<T, py::array::c_style | py::array::forcecast>;
template <class T>
using output = py::array_t<T, py::array::c_style>;
using no_gil = py::gil_scoped_release;

template <class T>
std::vector<T> flatten(const input<T>& array)
{
    return { array.data(), array.data() + array.size() };
}
