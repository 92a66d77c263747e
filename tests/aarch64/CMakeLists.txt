# SPDX-License-Identifier: GPL-3.0-or-later
# Every kernel and its binding, without GNU Radio, for scripts/test-aarch64.
cmake_minimum_required(VERSION 3.18)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
project(blockspread-aarch64 LANGUAGES CXX)

set(CMAKE_BUILD_TYPE Release)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(top ${PROJECT_SOURCE_DIR}/../..)
add_compile_options(-Wall -Wextra -Wshadow -Werror "SHELL:-idirafter ${SYSROOT}/usr/include")
include_directories(${top}/include ${top}/lib/kernels)
include_directories(SYSTEM ${SYSROOT}/usr/include/python3.11)

file(GLOB sources CONFIGURE_DEPENDS ${top}/lib/kernels/*/*.cc)
add_library(blockspread-kernels SHARED ${sources})
target_link_libraries(blockspread-kernels PRIVATE ${SYSROOT}/usr/lib/aarch64-linux-gnu/libhwy.so)
include(${top}/cmake/KernelOptions.cmake)

file(GLOB bindings CONFIGURE_DEPENDS ${top}/python/blockspread/bindings/*.cc)
list(FILTER bindings EXCLUDE REGEX "(blocks?|tracker)\\.cc$")
foreach(source IN LISTS bindings)
    get_filename_component(name ${source} NAME_WE)
    add_library(_${name} MODULE ${source})
    target_compile_options(_${name} PRIVATE -O0) # they hold no arithmetic, and take long
    target_link_libraries(_${name} PRIVATE blockspread-kernels)
    set_target_properties(_${name} PROPERTIES PREFIX "")
endforeach()
target_sources(_link PRIVATE ${top}/python/blockspread/bindings/tracker.cc)
