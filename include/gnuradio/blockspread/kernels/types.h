// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace gr::blockspread::kernels {

using sample = std::complex<float>;

/// Channel taps and everything else that is designed in double precision.
using coefficients = std::vector<std::complex<double>>;

} // namespace gr::blockspread::kernels
