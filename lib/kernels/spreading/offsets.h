// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/kernels/despreader.h>

namespace gr::blockspread::kernels {

/// A `correlator` before its weights are known.
struct code_copies {
    size_t first_chip, first_sample, width;
    std::vector<coefficients> codes; ///< [i][row], where code i is of user i % users
};

/// Each user's carrier, from some block on.
struct carriers {
    std::vector<double> offsets; ///< [user], radians a chip
    /// [block][user], the carrier at the block's first chip. It is 0 throughout for a user who is
    /// off the air, and then costs the others no noise. After the last row the offsets go on.
    std::vector<sample> gains;
};

inline carriers steady_carriers(const std::vector<double>& phases,
                                std::vector<double> offsets,
                                const std::vector<bool>& present)
{
    carriers each{ std::move(offsets), {} };
    for (size_t user = 0; user < phases.size(); ++user)
        each.gains.emplace_back(present.at(user) ? std::polar(1.0, phases[user]) : 0);
    return each;
}

/// Despreads with the pseudo-inverse of the codes as the users' offsets have turned them.
struct BLOCKSPREAD_API offset_despreader {
    despreader plain;           ///< for the wanted users; it serves if there are no copies
    size_t users;               ///< in the scheme
    std::vector<size_t> wanted; ///< the user of each output
    size_t stride;
    std::vector<code_copies> copies;
    std::vector<double> places; ///< the chip of its block at which each despread sample lies

    /// Throws unless it has finite values for every user.
    void check(const carriers& each) const;

    /// Writes each out[i] with its user's carrier removed. The chips start `skipped` blocks after
    /// the first that `each` tells of.
    void operator()(const sample* chips,
                    const carriers& each,
                    sample* const* out,
                    size_t blocks,
                    size_t skipped = 0) const;
};

} // namespace gr::blockspread::kernels
