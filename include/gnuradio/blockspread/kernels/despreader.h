// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/types.h>

#include <memory>

namespace gr::blockspread::kernels {

struct block_shape {
    size_t chips;   ///< in a received block, P
    size_t samples; ///< in a despread block, J
    size_t stride;  ///< chips between two repetitions of a symbol
};

/// A run of despread samples that share their weights. For j < width:
///
///     out[user][first_sample + j] =
///         sum_r weights[user][r] * chips[first_chip + r * stride + j]
struct correlator {
    size_t first_chip;
    size_t first_sample;
    size_t width;
    size_t rows;
    std::vector<sample> weights; ///< [user][row]
};

struct despreader_plan;

/// Turns blocks of chips into each user's single-user samples. Immutable.
class BLOCKSPREAD_API despreader
{
public:
    /// The correlators must yield the block's samples in order. Weights that are rows
    /// of a Walsh or DFT matrix are recognised, and take the fast transform.
    despreader(block_shape shape, size_t users, std::vector<correlator> correlators);

    /// Any linear despreader, as matrix[user][sample][chip].
    despreader(block_shape shape, size_t users, std::vector<sample> matrix);

    block_shape shape() const;
    size_t users() const;

    /// Reads blocks * P chips and writes blocks * J samples to each out[user].
    void operator()(const sample* chips, sample* const* out, size_t blocks) const;

private:
    friend const despreader_plan& plan_of(const despreader& self) { return *self.d_plan; }

    std::shared_ptr<const despreader_plan> d_plan;
};

} // namespace gr::blockspread::kernels
