# SPDX-License-Identifier: GPL-3.0-or-later
# A conda package of this checkout, for the versions in variants.yaml.
#
#     rattler-build build --recipe conda --output-dir build/packages

package:
  name: gnuradio-blockspread
  version: 0.1.0

source:
  path: ..

build:
  number: 0
  skip: win
  script:
    - cmake -B build -G Ninja $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX=$PREFIX -DCMAKE_INSTALL_LIBDIR=lib
    - cmake --build build -j $CPU_COUNT
    - cmake --install build

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake
    - ninja
    - pkg-config
  host:
    - gnuradio-core
    - libboost-devel
    - libhwy
    - numpy
    - pybind11
    - python
    # GNU Radio's headers call these, so the package is tied to their versions too.
    - fmt
    - spdlog
    - volk
  run:
    - cloudpickle
    - jsonschema
    - matplotlib-base
    - python
    - scipy
    - tqdm

tests:
  - python:
      imports:
        - gnuradio.blockspread
      pip_check: false
  - requirements:
      run:
        - gnuradio-grc
        - gnuradio-qtgui # the example has a display
    script:
      - blockspread loopback | grep "16 of 16 files intact"
      - blockspread info | grep "sees the blocks"
      - grcc -o . $PREFIX/share/gnuradio/examples/blockspread/five_blocks.grc

about:
  summary: Block-spread multiuser links for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
