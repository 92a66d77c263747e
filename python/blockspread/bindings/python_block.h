// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

#include <functional>

/// Runs `job` with the GIL, from any thread. False, and nothing is run, if Python is shutting down.
bool with_python(const std::function<void()>& job);

void bind_python_block(pybind11::module_& m);
