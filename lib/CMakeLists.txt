# SPDX-License-Identifier: GPL-3.0-or-later

# A target of their own, so that the kernels cannot come to depend on GNU Radio.
add_library(blockspread-kernels OBJECT
    kernels/air_simd.cc
    kernels/banded.cc
    kernels/circulant.cc
    kernels/convolutional_simd.cc
    kernels/demap_simd.cc
    kernels/despreader.cc
    kernels/despreader_simd.cc
    kernels/drift_simd.cc
    kernels/equalizer.cc
    kernels/equalizer_least_squares.cc
    kernels/equalizer_padded.cc
    kernels/equalizer_simd.cc
    kernels/equalizer_spectral.cc
    kernels/equalizer_trellis.cc
    kernels/error_count_simd.cc
    kernels/fft_plan.cc
    kernels/link_demodulator.cc
    kernels/link_opening.cc
    kernels/link_search.cc
    kernels/link_timing.cc
    kernels/link_tracker.cc
    kernels/matched_filter_simd.cc
    kernels/multipath_simd.cc
    kernels/noise_simd.cc
    kernels/offsets_simd.cc
    kernels/pilots_simd.cc
    kernels/projection.cc
    kernels/projection_trellis.cc
    kernels/receiver.cc
    kernels/repetition_simd.cc
    kernels/simd.cc
    kernels/spreader_simd.cc)
set_target_properties(blockspread-kernels PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(blockspread-kernels PRIVATE ${PROJECT_SOURCE_DIR}/include kernels)
target_link_libraries(blockspread-kernels PRIVATE hwy::hwy)
include(${PROJECT_SOURCE_DIR}/cmake/KernelOptions.cmake)
# For scripts/sanitize.
set_source_files_properties(kernels/despreader_simd.cc kernels/equalizer_simd.cc
    PROPERTIES COMPILE_OPTIONS "${BLOCKSPREAD_UNROLLED_OPTIONS}")

add_library(gnuradio-blockspread SHARED
    blockwise_impl.cc
    despreader_cc.cc
    equalizer_cc.cc
    equalizing_impl.cc
    receiver_cc.cc
    stream.cc
    $<TARGET_OBJECTS:blockspread-kernels>)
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
