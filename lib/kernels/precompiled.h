// SPDX-License-Identifier: GPL-3.0-or-later
//
// The system's headers that most kernels include, compiled once for all of them.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <complex>
#include <functional>
#include <memory>
#include <sstream>
#include <vector>

#ifdef __x86_64__
#include <immintrin.h>
#include <x86intrin.h>
#endif
