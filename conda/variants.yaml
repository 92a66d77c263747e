# The versions of environment.yml. pybind11 must be what `gnuradio-config-info --pybind` prints.
python: ["3.10.*"]
numpy: ["2.2.*"]
gnuradio_core: ["3.10.12.*"]
pybind11: ["3.0.*"]
c_stdlib:
  - if: linux
    then: sysroot
    else: macosx_deployment_target
c_stdlib_version:
  - if: linux
    then: "2.17"
    else: "11.0"
