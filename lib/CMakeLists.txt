file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
file(GLOB_RECURSE simd_sources CONFIGURE_DEPENDS *.simd.cc)
list(REMOVE_ITEM sources ${simd_sources})

include(Kernels.cmake)
radcom_add_kernels(simd_objects ${simd_sources})

add_library(gnuradio-radcom SHARED ${sources} ${simd_objects})
target_include_directories(gnuradio-radcom PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:include>)
target_link_libraries(gnuradio-radcom
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-fec fftw3f::fftw3f ${GMP_LIBRARY})
