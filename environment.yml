# Everything that builds and runs the module. scripts/test adds the test tools, with pip.
#
#     conda env create -f environment.yml && conda activate blockspread
name: blockspread
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.10
  - numpy=2.2
  - gnuradio=3.10.12
  # Later builds of this version are for Qt 6, and crash GNU Radio's Qt 5 displays.
  - qwt=6.3.0=*_0
  - cloudpickle
  - jsonschema
  - matplotlib-base
  - scipy
  - tqdm
  # For building
  - c-compiler
  - cmake
  - cxx-compiler
  - libboost-devel
  - libhwy
  - make
  - ninja
  - pkg-config
  - pybind11=3.0 # as `gnuradio-config-info --pybind` prints
