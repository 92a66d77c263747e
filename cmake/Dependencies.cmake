# SPDX-License-Identifier: GPL-3.0-or-later

# This also sets PYTHON_EXECUTABLE to GNU Radio's Python, whatever comes first on PATH,
# and GR_PYTHON_DIR to where that Python looks under the install prefix.
find_package(Gnuradio 3.10 REQUIRED)
find_package(hwy 1.0 REQUIRED)
find_package(pybind11 REQUIRED)

# Bindings made with another pybind11 fail at import, with "unknown base type".
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info REQUIRED
             HINTS ${Gnuradio_DIR}/../../../bin ${Gnuradio_DIR}/../../../../bin)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
                OUTPUT_VARIABLE gnuradio_pybind11 OUTPUT_STRIP_TRAILING_WHITESPACE)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted_pybind11 "${gnuradio_pybind11}")
string(REGEX MATCH "^[0-9]+\\.[0-9]+" found_pybind11 "${pybind11_VERSION}")
if(wanted_pybind11 AND NOT found_pybind11 VERSION_EQUAL wanted_pybind11)
    message(FATAL_ERROR
        "GNU Radio was built with pybind11 ${gnuradio_pybind11}, but ${pybind11_DIR} has "
        "${pybind11_VERSION}. Install ${gnuradio_pybind11} and point -Dpybind11_DIR at it.")
endif()

# Two modules share their types only if pybind11 describes their compilers alike. Some builds of
# GNU Radio, such as conda-forge's, override that description in the macros for their bindings.
set(gnuradio_pybind11_definitions "")
if(EXISTS ${Gnuradio_DIR}/GrPybind.cmake)
    file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake lines REGEX "^[^#]*PYBIND11_[A-Z_]+=")
    string(REGEX MATCHALL "PYBIND11_[A-Z_]+=(\"[^\"]*\"|[A-Za-z0-9_]*)"
           gnuradio_pybind11_definitions "${lines}")
    list(REMOVE_DUPLICATES gnuradio_pybind11_definitions)
endif()
