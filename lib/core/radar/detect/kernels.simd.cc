#include "core/radar/detect/kernels.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

template <int Distance>
constexpr int across(int i)
{
    return i ^ Distance;
}

// The sums of the even lanes and of the odd ones, in the first two.
template <int Distance = lanes / 2>
vfloat pair_sums(vfloat value)
{
    if constexpr (Distance < 2)
        return value;
    else
        return pair_sums<Distance / 2>(value + shuffle<across<Distance>>(value, value));
}

// The sums of all lanes of each, as a complex number.
void store_sums(vfloat re, vfloat im, cfloat* out)
{
    re += shuffle<lane::partner>(re, re), im += shuffle<lane::partner>(im, im);
    store_first(out, pair_sums(shuffle<lane::alternate>(re, im)), 2);
}

vfloat signs() { return shuffle<lane::alternate>(splat(-1), splat(1)); }

} // namespace

void decimate_row(const float* row, int width, int pulses, const float* weights, int length,
                  int hop, cfloat* out, ptrdiff_t out_step)
{
    for (int start = hop - length; start < pulses; start += hop, out += out_step) {
        const int end = start + length < pulses ? start + length : pulses;
        vfloat re{}, im{};
        int at = start > 0 ? start : 0;
        for (; at + lanes <= end; at += lanes) {
            const vfloat weight = load(weights + at - start);
            re += weight * load(row + at), im += weight * load(row + width + at);
        }
        if (at < end) {
            const vfloat weight = load_first(weights + at - start, end - at);
            re += weight * load_first(row + at, end - at);
            im += weight * load_first(row + width + at, end - at);
        }
        store_sums(re, im, out);
    }
}

void add_rows(const cfloat* rows, ptrdiff_t step, const cfloat* gains, int count, int size,
              cfloat* out)
{
    const float* parts = reinterpret_cast<const float*>(gains);
    for (int at = 0; at < size; at += lanes) {
        vfloat by_re[2]{}, by_im[2]{};
        for (int k = 0; k < count; k++)
            for (int half = 0; half < 2; half++) {
                const vfloat values = load(rows + k * step + at + half * lanes / 2);
                by_re[half] += values * parts[2 * k], by_im[half] += values * parts[2 * k + 1];
            }
        for (int half = 0; half < 2; half++) {
            cfloat* to = out + at + half * lanes / 2;
            store(to, load(to) + by_re[half] +
                          signs() * shuffle<lane::partner>(by_im[half], by_im[half]));
        }
    }
}

void row_products(const cfloat* rows, ptrdiff_t step, const cfloat* values, int count, int size,
                  cfloat* out)
{
    for (int k = 0; k < count; k++) {
        vfloat same{}, crossed{};
        for (int at = 0; at < size; at += lanes / 2) {
            const vfloat value = load(values + at), row = load(rows + k * step + at);
            same += value * row, crossed += value * shuffle<lane::partner>(row, row);
        }
        store_sums(same, crossed * signs(), out + k);
    }
}

} // namespace gr::radcom::RADCOM_ISA
