# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(two_users C CXX)

find_package(gnuradio-blockspread 0.1 REQUIRED)
add_executable(two_users two_users.cc)
target_link_libraries(two_users gnuradio::gnuradio-blockspread)
