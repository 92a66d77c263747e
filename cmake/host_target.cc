// SPDX-License-Identifier: GPL-3.0-or-later
//
// Prints the best of Highway's x86 targets that this processor runs, or fails if there is none.

#include <hwy/targets.h>

#include <cstdio>

int main()
{
    for (const int64_t target : { HWY_AVX3, HWY_AVX2, HWY_SSE4, HWY_SSSE3 })
        if (hwy::SupportedTargets() & target)
            return std::printf("HWY_%s", hwy::TargetName(target)) < 0;
    return 1;
}
