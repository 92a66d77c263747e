# SPDX-License-Identifier: GPL-3.0-or-later
# Where things are installed. They find one another by relative paths, so nothing needs
# PYTHONPATH, LD_LIBRARY_PATH or ldconfig.

if(SKBUILD)
    # A wheel holds the library inside the package, and nothing for C++ programs.
    set(package_dir gnuradio/blockspread)
    set(command_dir ${SKBUILD_SCRIPTS_DIR})
    set(shared_dir ${SKBUILD_DATA_DIR}/share/gnuradio)
    set(package_to_lib .)
    set(bin_to_python "")
    return()
endif()

# For /usr, GNU Radio proposes site-packages, where Debian's Python never looks. Under
# GNU Radio's own prefix, the module goes beside GNU Radio's instead.
if(NOT DEFINED CACHE{GR_PYTHON_DIR})
    execute_process(COMMAND ${PYTHON_EXECUTABLE} -I -c "import gnuradio; print(gnuradio.__file__)"
                    OUTPUT_VARIABLE gnuradio_init OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(gnuradio_init MATCHES "^(/.*)/gnuradio/__init__.py$")
        file(RELATIVE_PATH beside_gnuradio ${CMAKE_INSTALL_PREFIX} ${CMAKE_MATCH_1})
        if(beside_gnuradio MATCHES "^lib")
            set(GR_PYTHON_DIR ${beside_gnuradio})
        endif()
    endif()
endif()

set(package_dir ${GR_PYTHON_DIR}/gnuradio/blockspread)
set(command_dir ${CMAKE_INSTALL_BINDIR})
set(shared_dir ${CMAKE_INSTALL_DATADIR}/gnuradio)
get_filename_component(full_python_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH package_to_lib
     ${full_python_dir}/gnuradio/blockspread ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH bin_to_python ${CMAKE_INSTALL_FULL_BINDIR} ${full_python_dir})
