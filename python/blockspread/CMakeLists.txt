# SPDX-License-Identifier: GPL-3.0-or-later
set(build_dir ${PROJECT_BINARY_DIR}/python/gnuradio/blockspread)
set(install_dir ${GR_PYTHON_DIR}/gnuradio/blockspread)

# Installed files find one another by relative paths: no PYTHONPATH, no ldconfig.
get_filename_component(full_python_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH package_to_lib
     ${full_python_dir}/gnuradio/blockspread ${CMAKE_INSTALL_FULL_LIBDIR})

foreach(name kernels blocks link projection)
    pybind11_add_module(_${name} NO_EXTRAS bindings/${name}.cc)
    target_link_libraries(_${name} PRIVATE gnuradio-blockspread)
    set_target_properties(_${name} PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY ${build_dir} INSTALL_RPATH "$ORIGIN/${package_to_lib}")
    install(TARGETS _${name} DESTINATION ${install_dir})
endforeach()
target_sources(_blocks PRIVATE bindings/python_block.cc)
target_include_directories(_link PRIVATE ${PROJECT_SOURCE_DIR}/lib/kernels)
target_include_directories(_projection PRIVATE ${PROJECT_SOURCE_DIR}/lib/kernels)
install(DIRECTORY ./ DESTINATION ${install_dir}
        FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi"
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)

# The build tree's package is links to the sources, so edits to Python need no build.
# Its own `gnuradio` package puts it ahead of any installed copy.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py */__init__.py)
file(MAKE_DIRECTORY ${build_dir})
foreach(source IN LISTS sources)
    string(REGEX REPLACE "/.*" "" entry ${source})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${build_dir}/${entry} SYMBOLIC)
endforeach()
file(WRITE ${build_dir}/../__init__.py
     "import pkgutil\n\n__path__ = pkgutil.extend_path(__path__, __name__)\n")

file(RELATIVE_PATH bin_to_python ${CMAKE_INSTALL_FULL_BINDIR} ${full_python_dir})
configure_file(${PROJECT_SOURCE_DIR}/cmake/blockspread.in installed/blockspread @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/blockspread TYPE BIN)
set(bin_to_python ../python)
configure_file(${PROJECT_SOURCE_DIR}/cmake/blockspread.in ${PROJECT_BINARY_DIR}/bin/blockspread @ONLY)
