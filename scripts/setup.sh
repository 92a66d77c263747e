# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# Sourced by run and test: installs what is missing, builds, and points the environment
# at the build tree. It talks on standard error only.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build/dev

# Debian 12's packages, as apt is told to leave out the recommended ones.
packages=(
    g++ cmake ninja-build pkgconf gnuradio gnuradio-dev libhwy-dev pybind11-dev
    python3-venv python3-numpy python3-scipy python3-tqdm python3-matplotlib python3-jsonschema
    python3-cloudpickle libopenblas0-pthread
    gir1.2-gtk-3.0 python3-gi-cairo
)
test_packages=(clang-format libsoapysdr-dev make fonts-dejavu-core)

say() { echo "blockspread: $*" >&2; }

fail() {
    say "$@"
    exit 2
}

fail_with_list() {
    say "$1 Install these, then run this again:"
    cat >&2 <<'TEXT'
    GNU Radio 3.10, with its headers and GNU Radio Companion
    pybind11, in the version that `gnuradio-config-info --pybind` prints
    Highway 1.0 or later (libhwy-dev, highway-devel or highway)
    a C++17 compiler, CMake 3.18 or later, and Ninja
    for GNU Radio's Python: venv, NumPy, SciPy, Matplotlib and tqdm
    for the tests: clang-format, make and SoapySDR's headers
TEXT
    exit 2
}

is_debian_12() {
    grep -qsx 'ID=debian' /etc/os-release && grep -qsx 'VERSION_ID="12"' /etc/os-release
}

install_missing() {
    local installed package missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    say "installing with apt: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null ||
            fail "there is no sudo here. As root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -q || say "apt-get update failed; trying the lists as they are"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qy --no-install-recommends "${missing[@]}" ||
        fail "apt could not install: ${missing[*]}"
}

# Runs a command, and shows its output only if it fails.
quietly() {
    "$@" >"$build/setup.log" 2>&1 || {
        cat "$build/setup.log"
        return 1
    }
}

configure() {
    [[ -f $build/build.ninja ]] && return
    say "configuring and building in build/dev; the first time takes a few minutes"
    # Other systems' compilers have other warnings, which must not stop their users.
    local werror=OFF
    is_debian_12 && werror=ON
    quietly cmake -S "$root" -B "$build" -G Ninja -DBLOCKSPREAD_WERROR=$werror ||
        fail_with_list "CMake could not configure the build."
}

# The first python3 on PATH may not be GNU Radio's; the configured launcher names the one
# that is. The venv sees that Python's packages, so pip leaves its NumPy alone.
make_venv() {
    cmp -s "$root/scripts/requirements.txt" "$build/venv/requirements.txt" && return
    local python
    python=$(sed -n '1s/^#!//p' "$build/bin/blockspread")
    "$python" -c 'import gnuradio.gr, matplotlib, numpy, scipy, tqdm, venv' ||
        fail_with_list "$python lacks a module."
    say "installing with pip, into build/dev/venv: $(grep -v '^#' "$root/scripts/requirements.txt" | xargs)"
    quietly "$python" -m venv --system-site-packages "$build/venv" ||
        fail_with_list "$python cannot make a venv."
    quietly "$build/venv/bin/python" -m pip install -r "$root/scripts/requirements.txt" ||
        fail "pip could not install scripts/requirements.txt"
    cp "$root/scripts/requirements.txt" "$build/venv/"
}

# set_up [MORE DEBIAN PACKAGES...]
set_up() {
    mkdir -p "$build" || fail "cannot create $build"
    (
        if command -v flock >/dev/null; then flock 9; fi # one set-up at a time
        if is_debian_12; then
            install_missing "${packages[@]}" "$@"
        elif ! command -v cmake >/dev/null || ! command -v ninja >/dev/null; then
            fail_with_list "Only on Debian 12 do the scripts install packages."
        fi
        configure
        make_venv
        quietly cmake --build "$build" || fail "the build failed"
    ) 9>"$build/lock" >&2 </dev/null

    export PATH=$build/bin:$build/venv/bin:$PATH
    # The launcher and GRC run GNU Radio's own Python, which must find the venv's sigmf.
    local site=("$build"/venv/lib/python3*/site-packages)
    export PYTHONPATH=$build/python:${site[0]}${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
