# SPDX-License-Identifier: GPL-3.0-or-later
# How the target blockspread-kernels is compiled, here and in the cross build of tests/aarch64.

# Highway compiles each kernel once for every target, and each of its releases adds more. These are
# the ones that differ in what the kernels use. The compiler's own baseline is always among them.
set(simd_targets "HWY_SSE4|HWY_AVX2|HWY_AVX3|HWY_NEON")
if(BLOCKSPREAD_HOST_ONLY)
    try_run(host_status host_compiled ${CMAKE_CURRENT_BINARY_DIR}/host_target
            ${CMAKE_CURRENT_LIST_DIR}/host_target.cc
            LINK_LIBRARIES hwy::hwy RUN_OUTPUT_VARIABLE host_target)
    if(host_compiled AND host_status EQUAL 0)
        set(simd_targets ${host_target})
    endif()
endif()
# The kernels keep vectors in arrays and structs, which needs vectors of a known size.
set(unsized_targets "HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV")
target_compile_definitions(blockspread-kernels PRIVATE
    "HWY_DISABLED_TARGETS=(~(HWY_BASELINE_TARGETS|${simd_targets})|${unsized_targets})")
# Taps are checked to be finite, so complex products need no rescue from NaN.
target_compile_options(blockspread-kernels PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
# Highway compiles its NEON code with the crypto extension, and GCC cannot inline that into the
# implicit constructors of those structs unless they have it too. None of its instructions is used.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$" AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_compile_options(blockspread-kernels PRIVATE -march=armv8-a+crypto)
endif()
