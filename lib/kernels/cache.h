// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/base.h>

#include <cstddef>
#include <cstdint>

namespace gr::blockspread::kernels {

constexpr size_t line_bytes = 64;

/// Chips that stay in the second-level cache, beside what is made of them.
constexpr size_t cached_chips = 1 << 15;

/// Asks for a line to be brought into the second-level cache. The address need not exist.
/// GCC drops calls that only prefetch, unless they are HWY_INLINE.
HWY_INLINE void prefetch(uintptr_t address)
{
    __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);
}

} // namespace gr::blockspread::kernels
