// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/base.h>

#include <cstddef>
#include <cstdint>

namespace gr::blockspread::kernels {

constexpr size_t line_bytes = 64;

/// Chips that stay in the second-level cache, beside what is made of them.
constexpr size_t cached_chips = 1 << 15;

/// A tile of larger blocks overflows that cache, so each step has to fetch its data anew.
constexpr size_t cached_block_chips = 1 << 13;

/// Asks for a line to be brought into the second-level cache. The address need not exist.
/// GCC drops calls that only prefetch, unless they are HWY_INLINE.
HWY_INLINE void prefetch(uintptr_t address)
{
    __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);
}

HWY_INLINE void prefetch(uintptr_t address, size_t bytes)
{
    for (size_t offset = 0; offset < bytes; offset += line_bytes)
        prefetch(address + offset);
}

} // namespace gr::blockspread::kernels
