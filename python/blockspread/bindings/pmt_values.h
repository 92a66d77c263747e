// SPDX-License-Identifier: GPL-3.0-or-later
//
// Between PMTs and Python, for the types that tags and metadata are made of. GNU Radio's own
// conversions take several Python calls for each entry.
#pragma once

#include "arrays.h"
#include <pmt/pmt.h>

/// An array becomes a flat vector: of doubles if it is real, and else of complex floats.
inline pmt::pmt_t to_pmt(py::handle value)
{
    if (py::isinstance<py::bool_>(value))
        return pmt::from_bool(value.cast<bool>());
    if (py::isinstance<py::int_>(value))
        return pmt::from_long(value.cast<long>());
    if (py::isinstance<py::float_>(value))
        return pmt::from_double(value.cast<double>());
    if (py::isinstance<py::str>(value))
        return pmt::intern(value.cast<std::string>());
    if (py::isinstance<py::dict>(value)) {
        auto entries = pmt::make_dict();
        for (const auto& [key, each] : value.cast<py::dict>())
            entries = pmt::acons(to_pmt(key), to_pmt(each), entries); // the keys are distinct
        return entries;
    }
    if (py::isinstance<py::array_t<double>>(value)) {
        const auto array = value.cast<input<double>>();
        return pmt::init_f64vector(size_t(array.size()), array.data());
    }
    if (py::isinstance<py::array>(value)) {
        const auto array = value.cast<input<std::complex<float>>>();
        return pmt::init_c32vector(size_t(array.size()), array.data());
    }
    return value.cast<pmt::pmt_t>();
}

/// What it does not know stays a PMT.
inline py::object from_pmt(const pmt::pmt_t& value)
{
    const auto as_array = [](const auto& items) {
        return py::array(py::ssize_t(items.size()), items.data());
    };
    if (pmt::is_bool(value))
        return py::bool_(pmt::to_bool(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_real(value))
        return py::float_(pmt::to_double(value));
    if (pmt::is_symbol(value))
        return py::str(pmt::symbol_to_string(value));
    if (pmt::is_c32vector(value))
        return as_array(pmt::c32vector_elements(value));
    if (pmt::is_f32vector(value))
        return as_array(pmt::f32vector_elements(value));
    if (pmt::is_f64vector(value))
        return as_array(pmt::f64vector_elements(value));
    if (!pmt::is_dict(value))
        return py::cast(value);
    py::dict entries;
    for (auto rest = value; pmt::is_pair(rest); rest = pmt::cdr(rest))
        entries[from_pmt(pmt::caar(rest))] = from_pmt(pmt::cdar(rest));
    return entries;
}
