# SPDX-License-Identifier: GPL-3.0-or-later

# A target of their own, so that the kernels cannot come to depend on GNU Radio.
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*/*.cc)
add_library(blockspread-kernels OBJECT ${kernel_sources})
set_target_properties(blockspread-kernels PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(blockspread-kernels PRIVATE ${PROJECT_SOURCE_DIR}/include kernels)
target_link_libraries(blockspread-kernels PRIVATE hwy::hwy)
include(${PROJECT_SOURCE_DIR}/cmake/KernelOptions.cmake)
# Most files take less time than the headers that they include. So those that Highway need not
# include again for each target are compiled together, and their private names must differ.
set_target_properties(blockspread-kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
set(simd_sources ${kernel_sources})
list(FILTER simd_sources INCLUDE REGEX "simd\\.cc$")
set_source_files_properties(${simd_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_precompile_headers(blockspread-kernels PRIVATE kernels/precompiled.h)
# For scripts/sanitize.
set(unrolled_sources ${kernel_sources})
list(FILTER unrolled_sources INCLUDE REGEX "/(equalizer/[a-z_]+|fft/[a-z_]+|despreader)_simd\\.cc$")
set_source_files_properties(${unrolled_sources}
    PROPERTIES COMPILE_OPTIONS "${BLOCKSPREAD_UNROLLED_OPTIONS}")

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-blockspread SHARED ${block_sources} $<TARGET_OBJECTS:blockspread-kernels>)
# GNU Radio's headers take longer to compile than any block, so all blocks are compiled as one file.
# The names in their anonymous namespaces must therefore differ.
set_target_properties(gnuradio-blockspread PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(gnuradio-blockspread PRIVATE kernels)
target_include_directories(gnuradio-blockspread PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-blockspread PUBLIC cxx_std_17)
target_link_libraries(gnuradio-blockspread PUBLIC gnuradio::gnuradio-runtime PRIVATE hwy::hwy)

if(SKBUILD) # a wheel cannot hold the links that a versioned name needs
    install(TARGETS gnuradio-blockspread DESTINATION ${package_dir})
    return()
endif()
set_target_properties(gnuradio-blockspread PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-blockspread)
write_basic_package_version_file(gnuradio-blockspreadConfigVersion.cmake
    COMPATIBILITY AnyNewerVersion)
install(TARGETS gnuradio-blockspread EXPORT gnuradio-blockspreadTargets)
install(EXPORT gnuradio-blockspreadTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-blockspreadConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-blockspreadConfigVersion.cmake
        DESTINATION ${config_dir})
