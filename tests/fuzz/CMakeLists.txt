# The link's core under AddressSanitizer and UBSan. `.ci/fuzz` builds and runs it.
cmake_minimum_required(VERSION 3.18)
project(radcom-fuzz LANGUAGES CXX C)

set(CMAKE_CXX_STANDARD 17)
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
add_compile_options(-Og -g1 -Wall -Wextra -Werror -D_GLIBCXX_ASSERTIONS ${sanitizers})
add_link_options(${sanitizers})
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog fec)
find_package(FFTW3f REQUIRED)
find_package(GMP REQUIRED)

get_filename_component(lib ../../lib ABSOLUTE)
file(GLOB sources CONFIGURE_DEPENDS ${lib}/core/dsp/*.cc ${lib}/core/waveform/*.cc ${lib}/core/link/*.cc)
set(simd_sources ${sources})
list(FILTER simd_sources INCLUDE REGEX "\\.simd\\.cc$")
list(REMOVE_ITEM sources ${simd_sources})
include(${lib}/Kernels.cmake)
radcom_add_kernels(simd_objects ${simd_sources})

add_executable(fuzz_link fuzz_link.cc fuzz_codec.cc fuzz_receiver.cc ${sources} ${simd_objects})
target_include_directories(fuzz_link PRIVATE ${lib} ${lib}/../include)
# Reading these headers again for each file would take half of the build.
target_precompile_headers(fuzz_link PRIVATE <algorithm> <complex> <deque> <map> <memory> <optional> <vector>)
foreach(isa generic avx2 avx512)
    if(TARGET radcom-${isa})
        target_precompile_headers(radcom-${isa} PRIVATE ${lib}/core/dsp/simd_vector.h <vector>)
    endif()
endforeach()
target_link_libraries(fuzz_link PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-fec
                                        fftw3f::fftw3f ${GMP_LIBRARY})
