# SPDX-License-Identifier: GPL-3.0-or-later
# How the target blockspread-kernels is compiled, here and in the cross build of tests/aarch64.

# The kernels keep vectors in arrays and structs, which needs vectors of a known size.
target_compile_definitions(blockspread-kernels PRIVATE
    "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Taps are checked to be finite, so complex products need no rescue from NaN.
target_compile_options(blockspread-kernels PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
# Highway compiles its NEON code with the crypto extension, and GCC cannot inline that into the
# implicit constructors of those structs unless they have it too. None of its instructions is used.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$" AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_compile_options(blockspread-kernels PRIVATE -march=armv8-a+crypto)
endif()
