# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)

set(version_file ${CMAKE_CURRENT_LIST_DIR}/python/blockspread/_version.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_file})
file(STRINGS ${version_file} version REGEX "^VERSION")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(gr-blockspread VERSION ${version} LANGUAGES C CXX
        DESCRIPTION "Block-spread multiuser links for GNU Radio")

option(BLOCKSPREAD_WERROR "Treat compiler warnings as errors" OFF)
option(BLOCKSPREAD_HOST_ONLY "Compile the kernels for this processor's vectors alone" OFF)
option(BLOCKSPREAD_CHECK_IMPORT "End the build by importing the compiled modules" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${BLOCKSPREAD_WERROR}>:-Werror>)
# GCC collects its garbage early, which takes time, but then lets it grow to the size of what it
# keeps. With these it starts at 330 MB, and then collects often. Its notes on the ABI of GCC 4.3
# concern nothing here.
add_compile_options(
    "$<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=330000;--param=ggc-min-expand=25;-Wno-psabi>")

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Layout.cmake)

add_subdirectory(lib)
add_subdirectory(python/blockspread)

install(DIRECTORY grc/ DESTINATION ${shared_dir}/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${shared_dir}/examples/blockspread
        FILES_MATCHING PATTERN "*.grc" PATTERN "*.cc" PATTERN CMakeLists.txt
        PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
if(SKBUILD)
    return()
endif()

install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

configure_file(cmake/uninstall.cmake.in uninstall.cmake @ONLY)
add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P uninstall.cmake)
include(cmake/Debian.cmake)

enable_testing()
add_subdirectory(tests)
