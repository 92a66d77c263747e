# SPDX-License-Identifier: GPL-3.0-or-later
"""Installs this build under a new prefix, uses it, and removes it."""

import os

from support.commands import BUILD, call

CONSUMER = """
cmake_minimum_required(VERSION 3.18)
project(consumer C CXX)
find_package(gnuradio-blockspread 0.1 REQUIRED)
add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-blockspread)
"""
MAIN = """
#include <gnuradio/blockspread/kernels/equalizer.h>
#include <iostream>
int main() {
    using namespace gr::blockspread::kernels;
    sample in = 6, out;
    equalizer({ 1, 0, false, { 1.0 } }, "zf", { 2.0 }, 0)(&in, &out, 1);
    std::cout << out.real();
}
"""


def test_install_use_and_uninstall(tmp_path):
    prefix = tmp_path / "prefix"
    # Naming the component keeps the manifest of a real installation from being overwritten.
    call("cmake", "--install", BUILD, "--prefix", prefix, "--component", "Unspecified")
    bare = {"PATH": os.defpath, "HOME": str(tmp_path)}

    done = call(prefix / "bin" / "blockspread", "loopback", "--users", 2, env=bare, cwd=tmp_path)
    assert "2 of 2 files intact" in done.stdout
    assert (prefix / "share/gnuradio/grc/blocks/blockspread_cibs.block.yml").exists()

    (tmp_path / "CMakeLists.txt").write_text(CONSUMER)
    (tmp_path / "main.cc").write_text(MAIN)
    call("cmake", "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", tmp_path / "build")
    assert call(tmp_path / "build" / "consumer", env=bare).stdout == "3"

    manifest = BUILD / "install_manifest_Unspecified.txt"
    call("cmake", f"-Dmanifest={manifest}", "-P", BUILD / "uninstall.cmake")
    assert not [path for path in prefix.rglob("*") if "blockspread" in path.name]
