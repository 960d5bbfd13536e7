# Plain complex products; the default checks each one for NaN in a library call.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-fortran-rules RADCOM_HAS_CX_RULES)
add_compile_options(-fno-math-errno -fvisibility-inlines-hidden -fno-semantic-interposition
                    $<$<BOOL:${RADCOM_HAS_CX_RULES}>:-fcx-fortran-rules>)

# Compiles the *.simd.cc files that follow `result` once per instruction set.
function(radcom_add_kernels result)
    # Lowest first: where two objects hold the same inline function, the linker keeps the first.
    set(instruction_sets generic)
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
        list(APPEND instruction_sets avx2 avx512)
        set(avx2_flags -mavx2 -mfma)
        set(avx512_flags ${avx2_flags} -mavx512f -mavx512vl -mavx512dq -mavx512bw)
    endif()
    set(lib ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
    foreach(isa ${instruction_sets})
        add_library(radcom-${isa} OBJECT ${ARGN})
        target_compile_definitions(radcom-${isa} PRIVATE RADCOM_ISA=${isa})
        target_compile_options(radcom-${isa} PRIVATE ${${isa}_flags} -ffp-contract=fast)
        target_include_directories(radcom-${isa} PRIVATE ${lib} ${lib}/../include)
        list(APPEND objects $<TARGET_OBJECTS:radcom-${isa}>)
    endforeach()
    set(${result} ${objects} PARENT_SCOPE)
endfunction()
