#include "core/simulation/kernels.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

void add_delayed(const cfloat* in, const float* taps, int tap_count, const cfloat* turns,
                 const cfloat* gain, cfloat* out)
{
    constexpr int sums_at_once = 8, width = lanes / 2;
    for (int n = 0; n < scene_block; n += sums_at_once * width) {
        vfloat sums[sums_at_once]{};
        for (int i = 0; i < tap_count; i++) {
#pragma GCC unroll 8
            for (int k = 0; k < sums_at_once; k++)
                sums[k] += load(in + n + k * width - i) * taps[i];
        }
#pragma GCC unroll 8
        for (int k = 0; k < sums_at_once; k++) {
            const int at = n + k * width;
            const vfloat factor = complex_product(load(turns + at), splat_pair(gain));
            store(out + at, load(out + at) + complex_product(sums[k], factor));
        }
    }
}

void apply_ramp(const cfloat* first, const cfloat* last, cfloat* values)
{
    const vfloat start = splat_pair(first), slope = (splat_pair(last) - start) / scene_block;
    vfloat places{};
    for (int i = 0; i < lanes; i++)
        places[i] = i / 2;
    for (int n = 0; n < scene_block; n += lanes / 2, places += lanes / 2)
        store(values + n, complex_product(load(values + n), start + slope * places));
}

void add_tone(cdouble gain, double cycles, cfloat* out)
{
    // The product of a fine and a coarse table, since a sine for each sample would dominate.
    constexpr int run = 32;
    const double step_re = __builtin_cos(two_pi * cycles), step_im = __builtin_sin(two_pi * cycles);
    float fine[2 * run];
    double re = 1, im = 0;
    for (int i = 0; i < run; i++) {
        fine[2 * i] = re, fine[2 * i + 1] = im;
        const double next = re * step_re - im * step_im;
        im = re * step_im + im * step_re, re = next;
    }
    double coarse_re = gain.real(), coarse_im = gain.imag();
    for (int n = 0; n < scene_block; n += run) {
        const cfloat coarse(coarse_re, coarse_im);
        for (int i = 0; i < run; i += lanes / 2)
            store(out + n + i,
                  load(out + n + i) + complex_product(load(fine + 2 * i), splat_pair(&coarse)));
        const double next = coarse_re * re - coarse_im * im;
        coarse_im = coarse_re * im + coarse_im * re, coarse_re = next;
    }
}

} // namespace gr::radcom::RADCOM_ISA
