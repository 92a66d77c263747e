// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link.h"

namespace gr::blockspread::kernels {

struct cell_level {
    sample mean;
    float power; ///< about the mean
};

/// Of each of `cells` neighbouring cells of `size` samples, which is a multiple of 16.
void measure_cells(const sample* samples, size_t size, size_t cells, cell_level* out);

} // namespace gr::blockspread::kernels
