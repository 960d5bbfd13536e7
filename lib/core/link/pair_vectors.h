// Vectors of interleaved complex numbers, for *.simd.cc files only. A real number that belongs to
// one of them fills both lanes of its pair.
#pragma once

#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

constexpr int pairs_per_vector = lanes / 2;

inline vfloat swapped(vfloat values) { return shuffle<lane::partner>(values, values); }

inline vfloat norms(vfloat values)
{
    const vfloat squares = values * values;
    return squares + swapped(squares);
}

inline vfloat times_j(vfloat values)
{
    return swapped(values) * shuffle<lane::alternate>(splat(-1), splat(1));
}

// a conj(b)
inline vfloat conjugate_product(vfloat a, vfloat b)
{
    return complex_product(a, b * shuffle<lane::alternate>(splat(1), splat(-1)));
}

struct pair_sum {
    float first, second;
};

template <int Distance>
constexpr int lane_across(int i)
{
    return i ^ Distance;
}

template <int Distance = pairs_per_vector>
inline pair_sum sum_pairs(vfloat values)
{
    if constexpr (Distance == 1)
        return {values[0], values[1]};
    else
        return sum_pairs<Distance / 2>(values + shuffle<lane_across<Distance>>(values, values));
}

inline float total(vfloat values)
{
    const pair_sum sum = sum_pairs(values);
    return sum.first + sum.second;
}

// Of products a swapped(b), the sum of Im(conj(a) b).
inline float total_turn(vfloat products)
{
    const pair_sum sum = sum_pairs(products);
    return sum.first - sum.second;
}

} // namespace gr::radcom::RADCOM_ISA
