// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link.h"
#include "link/ramp_filter.h"

namespace gr::blockspread::kernels {

/// One user's share of an equalized block.
struct symbol_row {
    sample* symbols;
    const float* precision; ///< [symbol], the inverse of the noise variance that is expected
    const modulation* how;
    sample* decisions; ///< gets the mean of what each symbol may have been
};

/// z = turn * symbol, and then z - image * conj(z).
struct correction {
    sample turn, image;
};

/// What soft decisions say of a block.
struct evidence {
    double slope = 0;           ///< of the log-likelihood against the phase
    double slope_squares = 0;   ///< the sum over the symbols of their own slopes' squares
    double precision = 0;       ///< the sum over the symbols
    double misfit = 0;          ///< the noise that shows, over the noise that was expected
    double doubt = 0;           ///< the mean variance of a decision
    std::complex<double> image; ///< the share of its own conjugate that a symbol still has
};

evidence weigh(const std::vector<symbol_row>& rows, size_t block_len, correction by);
void correct(const std::vector<symbol_row>& rows, size_t block_len, correction by);

struct block_quality {
    sample turn;        ///< by which the symbols were multiplied
    double noise_scale; ///< 1, or by how much more noise the block has than was expected
    double doubt;       ///< the mean squared error of its decisions
    sample
        loop_turn; ///< the part of `turn` that the loop keeps, while the rest is put down to fading
};

/// Follows by soft decisions what changes from one block to the next: the carrier's phase, the
/// receiver's gain and the noise. It also removes the image that a transmitter's IQ imbalance adds.
class BLOCKSPREAD_API symbol_loop
{
public:
    explicit symbol_loop(const ramp_filter& start = {})
        : phase(start), d_highest_walk(start.doubt.value_walk)
    {
    }

    /// Corrects a block in place. Its symbols come already turned back by `assumed` radians.
    /// Fading may have turned it further, with the variance `of_fading`.
    block_quality follow(double time,
                         double assumed,
                         double of_fading,
                         const std::vector<symbol_row>& rows,
                         size_t block_len);

    /// As `phase.correct`, and learns how fast the phase wanders.
    void correct_phase(double error, double information, double elapsed);

    ramp_filter phase;
    double gain = 1; ///< of the amplitude, since the start

private:
    sample image() const;

    std::complex<double> d_image_sum;
    double d_image_weight = 0;
    double d_highest_walk;
};

} // namespace gr::blockspread::kernels
