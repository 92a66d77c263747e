// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/burst_blanker.h"
#include "link/tone_canceller.h"

namespace gr::blockspread::kernels {

/// The front end's work on every sample: it cancels tones, removes the image, filters, and blanks
/// bursts, in that order. It leaves the DC alone, and a clean signal exactly as it is.
///
/// Now and then it stops with a snapshot of the stream, from which its owner decides what is to be
/// removed. It works in whole cells, so the results do not depend on how the stream is cut.
class BLOCKSPREAD_API cleaner
{
public:
    /// Snapshots grow to `snapshot_len` samples. All lengths are multiples of 32 cells.
    cleaner(size_t cell, double edge, size_t first_snapshot_len, size_t snapshot_len);

    /// Returns how many samples it read and wrote. It holds back less than two cells, and so may
    /// write that many more than it reads. All that it writes is as `copy_finite` leaves it.
    std::pair<size_t, size_t> operator()(const sample* in, size_t count, sample* out);

    /// Whether it has stopped for its snapshot to be taken.
    bool is_due() const { return d_index == d_due; }
    /// As it came, and with the tones cancelled.
    std::pair<std::vector<sample>, std::vector<sample>> take_snapshot();
    /// Lets the next snapshot end within so many samples. A rise in level starts one at once.
    void look_within(size_t samples);

    std::vector<tone_canceller> tones;
    sample image = 0;           ///< the share of the conjugate to subtract
    std::vector<sample> filter; ///< none, or a cell of taps to either side of the middle one

    /// A tone near the centre misleads its own estimate of the DC.
    void set_dc(sample dc) { d_blanker.set_dc(d_dc = dc); }

    size_t cell() const { return d_cell; }
    size_t bursts() const { return d_blanker.bursts(); }

private:
    size_t clean(sample* samples, size_t count, sample* out);

    size_t d_cell, d_snapshot_len;
    burst_blanker d_blanker;
    std::vector<sample> d_line; ///< two cells of history, and then the samples in work
    size_t d_filled = 0;        ///< after the history
    size_t d_held = 0;          ///< of the history, by the filter's delay
    size_t d_index = 0;         ///< samples that have been worked on
    size_t d_due;
    sample d_dc = 0;          ///< as of the last piece
    double d_level = 0;       ///< of the output, likewise
    double d_unfiltered = 0;  ///< the mean power after the tones and before the filter
    bool d_has_risen = false; ///< within this piece
    std::vector<sample> d_raw, d_cancelled;
};

} // namespace gr::blockspread::kernels
