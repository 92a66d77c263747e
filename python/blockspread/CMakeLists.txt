# SPDX-License-Identifier: GPL-3.0-or-later
set(build_dir ${PROJECT_BINARY_DIR}/python/gnuradio/blockspread)

if(APPLE)
    set(origin @loader_path)
else()
    set(origin $ORIGIN)
endif()

set(modules "")
foreach(name kernels blocks lab link projection)
    list(APPEND modules _${name})
    pybind11_add_module(_${name} NO_EXTRAS bindings/${name}.cc)
    target_compile_definitions(_${name} PRIVATE ${gnuradio_pybind11_definitions})
    if(NOT name STREQUAL lab) # the others leave all arithmetic to the kernels
        target_compile_options(_${name} PRIVATE $<$<CONFIG:Release>:-O1>)
    endif()
    target_link_libraries(_${name} PRIVATE gnuradio-blockspread)
    set_target_properties(_${name} PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY ${build_dir}/_native INSTALL_RPATH "${origin}/../${package_to_lib}")
    target_include_directories(_${name} PRIVATE ${PROJECT_SOURCE_DIR}/lib/kernels)
    install(TARGETS _${name} DESTINATION ${package_dir}/_native)
endforeach()
target_include_directories(_blocks PRIVATE ${PROJECT_SOURCE_DIR}/lib/blocks)
target_sources(_link PRIVATE bindings/tracker.cc)
set_target_properties(_link PROPERTIES UNITY_BUILD ON)
target_sources(_blocks PRIVATE bindings/python_block.cc)

if(BLOCKSPREAD_CHECK_IMPORT AND NOT CMAKE_CROSSCOMPILING)
    # pip hides the installed packages from a build by PYTHONPATH, which -E has Python ignore.
    execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import gnuradio.gr"
                    RESULT_VARIABLE is_hidden OUTPUT_QUIET ERROR_QUIET)
    set(check ${PROJECT_SOURCE_DIR}/cmake/check_import.py)
    if(is_hidden)
        list(PREPEND check -E)
    endif()
    add_custom_command(OUTPUT imported DEPENDS ${modules} COMMENT "Importing the compiled modules"
        COMMAND ${PYTHON_EXECUTABLE} ${check} ${build_dir}/_native ${modules}
        COMMAND ${CMAKE_COMMAND} -E touch imported VERBATIM)
    add_custom_target(check-import ALL DEPENDS imported)
endif()

install(DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/ DESTINATION ${package_dir}
        REGEX "/(bindings|__pycache__|CMakeLists.txt|\\.[^/]+)$" EXCLUDE)

# The build tree's package is links to the sources, so edits to Python need no build.
# Its own `gnuradio` package puts it ahead of any installed copy.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py */__init__.py)
file(MAKE_DIRECTORY ${build_dir}/_native)
file(GLOB misplaced ${build_dir}/*.so) # by a build of an earlier release
file(REMOVE ${misplaced} ${build_dir}/_native/__init__.py)
foreach(entry IN LISTS sources)
    if(NOT entry MATCHES "^_native") # that folder is the build tree's own, for the compiled modules
        string(REGEX REPLACE "/.*" "" entry ${entry})
    endif()
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${build_dir}/${entry} SYMBOLIC)
endforeach()
file(WRITE ${build_dir}/../__init__.py
     "import pkgutil\n\n__path__ = pkgutil.extend_path(__path__, __name__)\n")
set(build_share ${PROJECT_BINARY_DIR}/share/gnuradio)
file(MAKE_DIRECTORY ${build_share}/grc ${build_share}/examples)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${build_share}/grc/blocks SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/examples ${build_share}/examples/blockspread SYMBOLIC)

configure_file(${PROJECT_SOURCE_DIR}/cmake/blockspread.in installed/blockspread @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/blockspread DESTINATION ${command_dir})
set(bin_to_python ../python)
configure_file(${PROJECT_SOURCE_DIR}/cmake/blockspread.in ${PROJECT_BINARY_DIR}/bin/blockspread @ONLY)
