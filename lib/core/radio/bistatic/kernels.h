#pragma once

#include "core/dsp/simd.h"

namespace gr::radcom
{

// In all, `count` is a multiple of max_lanes.
// out = heard - response * sent. Returns the sum of its squares.
RADCOM_SIMD_DECLARE(float subtract_product(const cfloat* heard, const cfloat* response,
                                           const cfloat* sent, int count, cfloat* out))
struct scene_overlap {
    float real, imag, energy;
};
// With scene = response * sent: the sums of conj(scene) * rest and of |scene|^2.
RADCOM_SIMD_DECLARE(scene_overlap overlap_with_scene(const cfloat* rest, const cfloat* response,
                                                     const cfloat* sent, int count))
// sums += weight * conj(a) * b
RADCOM_SIMD_DECLARE(void add_cross_spectrum(const cfloat* a, const cfloat* b, float weight,
                                            int count, cfloat* sums))

} // namespace gr::radcom
