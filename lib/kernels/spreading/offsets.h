// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/kernels/despreader.h>

namespace gr::blockspread::kernels {

/// A `correlator` before its weights are known.
struct code_copies {
    size_t first_chip, first_sample, width;
    std::vector<coefficients> codes; ///< [i][row], where code i is of user i % users
};

struct user_carrier {
    double phase;  ///< at the first chip
    double offset; ///< radians a chip
    bool present;  ///< the others cost no noise
};

/// Despreads with the pseudo-inverse of the codes as the users' offsets have turned them.
struct BLOCKSPREAD_API offset_despreader {
    despreader plain; ///< serves if there are no copies
    size_t stride;
    std::vector<code_copies> copies;
    std::vector<double> places; ///< the chip of its block at which each despread sample lies

    /// Writes [user][block][sample], with each user's carrier removed.
    void operator()(const sample* chips,
                    const std::vector<user_carrier>& carriers,
                    sample* out,
                    size_t blocks) const;
};

} // namespace gr::blockspread::kernels
