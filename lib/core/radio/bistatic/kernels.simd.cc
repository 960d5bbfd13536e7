#include "core/radio/bistatic/kernels.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{

constexpr int pairs = lanes / 2;

float subtract_product(const cfloat* heard, const cfloat* response, const cfloat* sent, int count,
                       cfloat* out)
{
    vfloat squares{};
    for (int i = 0; i < count; i += pairs) {
        const vfloat rest = load(heard + i) - complex_product(load(response + i), load(sent + i));
        store(out + i, rest);
        squares += rest * rest;
    }
    float sum = 0;
    for (int i = 0; i < lanes; ++i)
        sum += squares[i];
    return sum;
}

scene_overlap overlap_with_scene(const cfloat* rest, const cfloat* response, const cfloat* sent,
                                 int count)
{
    vfloat along{}, across{}, squares{};
    for (int i = 0; i < count; i += pairs) {
        const vfloat scene = complex_product(load(response + i), load(sent + i));
        const vfloat values = load(rest + i);
        along += scene * values;
        across += scene * shuffle<lane::partner>(values, values);
        squares += scene * scene;
    }
    scene_overlap sums{};
    for (int i = 0; i < lanes; i += 2) {
        sums.real += along[i] + along[i + 1];
        sums.imag += across[i] - across[i + 1];
        sums.energy += squares[i] + squares[i + 1];
    }
    return sums;
}

void add_cross_spectrum(const cfloat* a, const cfloat* b, float weight, int count, cfloat* sums)
{
    const vfloat conjugating = shuffle<lane::alternate>(splat(weight), splat(-weight));
    for (int i = 0; i < count; i += pairs)
        store(sums + i, load(sums + i) + complex_product(load(a + i) * conjugating, load(b + i)));
}

} // namespace gr::radcom::RADCOM_ISA
