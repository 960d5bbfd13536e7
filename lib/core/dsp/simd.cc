#include "core/dsp/simd.h"

#include <cmath>
#include <cstdlib>
#include <string>

namespace gr::radcom
{

instruction_set detect_instruction_set()
{
#ifdef __x86_64__
    const char* setting = std::getenv("RADCOM_SIMD");
    const std::string cap = setting ? setting : "";
    if (cap == "generic" || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return instruction_set::generic;
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
    return wide && cap != "avx2" ? instruction_set::avx512 : instruction_set::avx2;
#else
    return instruction_set::generic;
#endif
}

cfloat phasor(double cycles)
{
    return std::polar(1.0f, float(two_pi * (cycles - std::rint(cycles))));
}

} // namespace gr::radcom
