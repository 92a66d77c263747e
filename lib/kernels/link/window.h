// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link.h"
#include "require.h"
#include "simd/scratch.h"

#include <algorithm>

namespace gr::blockspread::kernels {

inline sample* scratch_samples(scratch& memory, size_t count)
{
    return reinterpret_cast<sample*>(memory.floats(2 * count));
}

/// Holds at least the last `history` samples of a stream before those appended last.
/// Silence comes before the stream, and in place of NaN and Inf.
class sample_window
{
public:
    sample_window(size_t history, size_t largest_append, int64_t end)
        : d_history(history), d_size(history), d_end(end), d_buffer(4 * history + largest_append)
    {
    }

    /// The index in the stream of `data()[0]`.
    int64_t start() const { return d_end - int64_t(d_size); }
    /// The index of the next sample.
    int64_t end() const { return d_end; }
    size_t size() const { return d_size; }
    const sample* data() const { return d_buffer.data(); }

    const sample* at(int64_t index, size_t count) const
    {
        require(index >= start() && index + int64_t(count) <= d_end, "the window lacks the ", count,
                " samples from ", index);
        return data() + (index - start());
    }

    /// Where the next samples will lie. Those that are written there must need no `copy_finite`.
    sample* room(size_t count)
    {
        require(d_history + count <= d_buffer.size(), count, " samples are too many at once");
        if (d_size + count > d_buffer.size()) {
            std::copy_n(data() + d_size - d_history, d_history, d_buffer.data());
            d_size = d_history;
        }
        return d_buffer.data() + d_size;
    }

    /// Samples that are already in its `room` are not copied.
    void append(const sample* samples, size_t count)
    {
        if (sample* const place = room(count); place != samples)
            copy_finite(samples, place, count);
        d_size += count;
        d_end += int64_t(count);
    }

private:
    size_t d_history, d_size;
    int64_t d_end;
    std::vector<sample> d_buffer;
};

} // namespace gr::blockspread::kernels
