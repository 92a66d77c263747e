// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/aligned_allocator.h>

#include <new>

namespace gr::blockspread::kernels {

/// Aligned working memory that grows to the largest request. Kernels hold theirs
/// thread_local, so that they can be const and shared between threads.
class scratch
{
public:
    float* floats(size_t count)
    {
        if (count > d_size) {
            auto grown = hwy::AllocateAligned<float>(count);
            if (!grown)
                throw std::bad_alloc();
            d_data = std::move(grown);
            d_size = count;
        }
        return d_data.get();
    }

private:
    hwy::AlignedFreeUniquePtr<float[]> d_data;
    size_t d_size = 0;
};

} // namespace gr::blockspread::kernels
