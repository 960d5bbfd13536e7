file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
file(GLOB_RECURSE simd_sources CONFIGURE_DEPENDS *.simd.cc)
list(REMOVE_ITEM sources ${simd_sources})

# Lowest first: where two objects hold the same inline function, the linker keeps the first.
set(instruction_sets generic)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
    list(APPEND instruction_sets avx2 avx512)
    set(avx2_flags -mavx2 -mfma)
    set(avx512_flags ${avx2_flags} -mavx512f -mavx512vl -mavx512dq -mavx512bw)
endif()

# Plain complex products; the default checks each one for NaN in a library call.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-fortran-rules RADCOM_HAS_CX_RULES)
add_compile_options(-fno-math-errno -fvisibility-inlines-hidden -fno-semantic-interposition
                    $<$<BOOL:${RADCOM_HAS_CX_RULES}>:-fcx-fortran-rules>)

foreach(isa ${instruction_sets})
    add_library(radcom-${isa} OBJECT ${simd_sources})
    target_compile_definitions(radcom-${isa} PRIVATE RADCOM_ISA=${isa})
    target_compile_options(radcom-${isa} PRIVATE ${${isa}_flags} -ffp-contract=fast)
    target_include_directories(radcom-${isa} PRIVATE . ${PROJECT_SOURCE_DIR}/include)
    list(APPEND simd_objects $<TARGET_OBJECTS:radcom-${isa}>)
endforeach()

add_library(gnuradio-radcom SHARED ${sources} ${simd_objects})
target_include_directories(gnuradio-radcom PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:include>)
target_link_libraries(gnuradio-radcom
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-fec gnuradio::gnuradio-digital
            fftw3f::fftw3f ${GMP_LIBRARY})
