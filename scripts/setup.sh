# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# Sourced by the other scripts: installs what is missing, builds, and points the environment
# at the build tree. It talks on standard error only, and also suits the Bash 3.2 of macOS.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Debian's names. apt is told to leave out the recommended packages.
gnuradio_packages=(gnuradio gnuradio-dev pybind11-dev)
other_packages=(
    g++ cmake ninja-build pkgconf libhwy-dev
    python3-venv python3-numpy python3-scipy python3-tqdm python3-matplotlib python3-jsonschema
    python3-cloudpickle libopenblas0-pthread
    gir1.2-gtk-3.0 python3-gi-cairo
)
test_packages=(libsoapysdr-dev make fonts-dejavu-core)

# conda-forge's names, each with a file that it puts into the environment.
conda_packages=(
    c-compiler:'bin/*cc' cxx-compiler:'bin/*c++' cmake:bin/cmake make:bin/make ninja:bin/ninja
    pkg-config:bin/pkg-config libboost-devel:'lib/cmake/Boost-*' libhwy:include/hwy
    pybind11:include/pybind11 matplotlib-base:'lib/python3*/site-packages/matplotlib'
    cloudpickle:'lib/python3*/site-packages/cloudpickle' scipy:'lib/python3*/site-packages/scipy'
    jsonschema:'lib/python3*/site-packages/jsonschema' tqdm:'lib/python3*/site-packages/tqdm'
)

# From pip, for SigMF recordings and for Dask clusters. All else runs without them.
optional_modules=(sigmf distributed)

# The first build is for this processor alone, which is quicker. The tests widen it for good.
host_only=ON

say() { echo "blockspread: $*" >&2; }

fail() {
    say "$@"
    exit 2
}

offer_conda() {
    cat >&2 <<TEXT
With conda, which needs no root, these commands make an environment that has everything:
    conda env create -f $root/environment.yml
    conda activate blockspread
TEXT
}

fail_with_list() {
    say "$1"
    offer_conda
    cat >&2 <<'TEXT'
Or install these yourself. Then run this again.
    GNU Radio 3.10, with its headers and GNU Radio Companion
    pybind11, in the version that `gnuradio-config-info --pybind` prints
    Highway 1.0 or later (libhwy-dev, highway-devel or highway)
    a C++17 compiler, CMake 3.18 or later, and Ninja
    for GNU Radio's Python: venv, NumPy, SciPy, Matplotlib, tqdm and cloudpickle
    for the tests: make and SoapySDR's headers
TEXT
    exit 2
}

has() { command -v "$1" >/dev/null; }

in_conda() { [[ ${CONDA_PREFIX-} && -d $CONDA_PREFIX/conda-meta ]]; }

is_debian_12() {
    grep -qsx 'ID=debian' /etc/os-release && grep -qsx 'VERSION_ID="12"' /etc/os-release
}

# Warnings and types depend on the versions of the compiler and of NumPy, so they are errors
# only with those of Debian 12.
is_reference_system() { is_debian_12 && ! in_conda; }

# Prints the program that manages conda environments here.
conda_program() {
    local program
    for program in "${MAMBA_EXE-}" "${CONDA_EXE-}" micromamba mamba conda; do
        command -v "$program" && return
    done
    return 1
}

# Each conda environment has a tree of its own, and gets a new one with a new GNU Radio.
build=$root/build/dev
if in_conda; then
    build=$(echo "$CONDA_PREFIX"/conda-meta/gnuradio-core-* | cksum)
    build=$root/build/conda-${CONDA_PREFIX##*/}-${build%% *}
fi

# install_missing PACKAGE... uses apt.
install_missing() {
    local installed package missing=() as_root=(env)
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    say "installing with apt: ${missing[*]}"
    if ((EUID != 0)); then
        as_root=(sudo env)
        has sudo || {
            say "there is no sudo here. As root, run: apt-get install ${missing[*]}"
            return 2
        }
    fi
    "${as_root[@]}" apt-get update -q || say "apt-get update failed; trying the lists as they are"
    "${as_root[@]}" DEBIAN_FRONTEND=noninteractive \
        apt-get install -qy --no-install-recommends "${missing[@]}" || {
        say "apt could not install: ${missing[*]}"
        return 2
    }
}

# Other releases may lack a package or have it by other means, so apt gets one try at each list.
try_apt() {
    local wanted=("${other_packages[@]}" "$@")
    # A GNU Radio that was built from source must not get a second one beside it.
    if ! has gnuradio-config-info || [[ $(gnuradio-config-info --prefix) == /usr ]]; then
        wanted+=("${gnuradio_packages[@]}")
    fi
    [[ -f $build/build.ninja ]] && grep -qsxF "${wanted[*]}" "$build/apt-failed" && return
    install_missing "${wanted[@]}" && return
    say "going on without them"
    echo "${wanted[*]}" >>"$build/apt-failed"
}

complete_conda() {
    if [[ ! -x $CONDA_PREFIX/bin/gnuradio-config-info ]]; then
        say "the active conda environment, $CONDA_PREFIX, has no GNU Radio."
        offer_conda
        echo "Or use the system's packages, after: conda deactivate" >&2
        exit 2
    fi
    local entry package program missing=()
    for entry in "${conda_packages[@]}"; do
        compgen -G "$CONDA_PREFIX/${entry#*:}" >/dev/null && continue
        package=${entry%%:*}
        [[ $package != pybind11 ]] || package+="=$(gnuradio-config-info --pybind | cut -d. -f1,2)"
        missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    program=$(conda_program) || fail "add these to $CONDA_PREFIX: ${missing[*]}"
    say "installing with ${program##*/}, into $CONDA_PREFIX: ${missing[*]}"
    "$program" install -qy -p "$CONDA_PREFIX" -c conda-forge --freeze-installed "${missing[@]}" ||
        fail_with_list "${program##*/} could not add them and leave the other packages as they are."
}

# install_packages [MORE DEBIAN PACKAGES...]
install_packages() {
    if in_conda; then
        complete_conda
    elif is_debian_12; then
        install_missing "${gnuradio_packages[@]}" "${other_packages[@]}" "$@" || {
            offer_conda
            exit 2
        }
    elif has apt-get && has dpkg-query; then
        try_apt "$@"
    fi
    has cmake || fail_with_list "CMake is missing."
    has ninja || fail_with_list "Ninja is missing."
}

# Runs a command, and shows its output only if it fails.
log=setup
quietly() {
    "$@" >"$build/$log.log" 2>&1 || {
        cat "$build/$log.log"
        return 1
    }
}

# The first python3 on PATH may not be GNU Radio's; the configured launcher names the one that is.
gnuradio_python() { sed -n '1s/^#!//p' "$build/bin/blockspread"; }

configure() {
    if [[ -f $build/build.ninja ]]; then
        [[ $host_only == OFF ]] && grep -qx 'BLOCKSPREAD_HOST_ONLY:BOOL=ON' "$build/CMakeCache.txt" ||
            return 0
        say "building the kernels for every instruction set, as the tests compare them"
        quietly cmake -DBLOCKSPREAD_HOST_ONLY=OFF "$build" || fail "CMake could not configure the build"
        return
    fi
    say "configuring and building in ${build#"$root"/}; the first time takes a few minutes"
    local options=(-G Ninja "-DBLOCKSPREAD_HOST_ONLY=$host_only")
    is_reference_system && options+=(-DBLOCKSPREAD_WERROR=ON)
    in_conda && options+=("-DCMAKE_PREFIX_PATH=$CONDA_PREFIX")
    quietly cmake -S "$root" -B "$build" "${options[@]}" || {
        rm -f "$build/CMakeCache.txt" # or it would find the same unsuitable packages again
        fail_with_list "CMake could not configure the build."
    }
}

# The venv sees the packages of GNU Radio's Python. Its NumPy is named, so that pip leaves it alone.
pip_install() {
    local python=$build/venv/bin/python numpy
    numpy=$("$python" -c 'import numpy; print(numpy.__version__)')
    quietly "$python" -m pip install "numpy==$numpy" "$@"
}

make_venv() {
    [[ -f $build/venv/ready ]] && return
    local python
    python=$(gnuradio_python)
    "$python" -c 'import gnuradio.gr, cloudpickle, matplotlib, numpy, scipy, tqdm, venv' ||
        fail_with_list "$python lacks a module."
    quietly "$python" -m venv --system-site-packages "$build/venv" ||
        fail_with_list "$python cannot make a venv."
}

fill_venv() {
    [[ -f $build/venv/ready ]] && return
    local module log=pip
    for module in "${optional_modules[@]}"; do
        "$build/venv/bin/python" -c "import $module" 2>/dev/null && continue
        say "installing with pip, into ${build#"$root"/}/venv: $module"
        pip_install --retries 1 "$module" 2>&1 | tail -n 2 ||
            say "going on without $module. To try again: scripts/run python -m pip install $module"
    done
    touch "$build/venv/ready"
}

# install_requirements FILE puts a list of tools into the venv.
install_requirements() {
    local done=$build/venv/${1##*/}
    cmp -s "$1" "$done" && return
    say "installing with pip, into ${build#"$root"/}/venv: $(grep -v '^#' "$1" | xargs)"
    pip_install -r "$1" || fail "pip could not install ${1#"$root"/}"
    cp "$1" "$done"
}

# Runs a step of the set-up, one at a time, with its output on standard error.
alone() {
    mkdir -p "$build" || fail "cannot create $build"
    (
        if has flock; then flock 9; fi
        "$@"
    ) 9>"$build/lock" >&2 </dev/null
}

build_module() {
    install_packages "$@"
    configure
    make_venv
    fill_venv & # it downloads while the compilers work
    # Ninja would start two more compilers than there are cores, which only costs memory.
    quietly cmake --build "$build" -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}" ||
        { wait && fail "the build failed"; }
    wait
}

# set_up [MORE DEBIAN PACKAGES...] prepares what the product needs, and no more.
set_up() {
    alone build_module "$@"
    export PATH=$build/bin:$build/venv/bin:$PATH
    # The launcher and GRC run GNU Radio's own Python, which must find the venv's sigmf.
    local site=("$build"/venv/lib/python3*/site-packages)
    export PYTHONPATH=$build/python:${site[0]}${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}

set_up_for_tests() {
    host_only=OFF
    set_up "${test_packages[@]}"
    has make || fail_with_list "make is missing."
    alone install_requirements "$root/scripts/requirements.txt"
}
