// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/api.h>

#include <string>
#include <vector>

namespace gr::blockspread::kernels {

/// The instruction sets that this build and this CPU share, best first.
BLOCKSPREAD_API std::vector<std::string> simd_targets();

/// The instruction set that the kernels run on now.
BLOCKSPREAD_API std::string simd_target();

/// Run on one of simd_targets(), for tests and benchmarks. No kernel may be running.
BLOCKSPREAD_API void use_simd_target(const std::string& name);

} // namespace gr::blockspread::kernels
