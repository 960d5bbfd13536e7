// Lanes are hops here, so the work is the same for every waveform.
#include "core/link/preamble_search.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

struct planar {
    vfloat re, im;

    static planar from(const float* row, ptrdiff_t stride)
    {
        return {load(row), load(row + stride)};
    }
    void to(float* row, ptrdiff_t stride) const
    {
        store(row, re);
        store(row + stride, im);
    }
    void add_product(planar value, float factor_re, float factor_im)
    {
        re = re + value.re * factor_re - value.im * factor_im;
        im = im + value.re * factor_im + value.im * factor_re;
    }
};

inline vfloat vsqrt(vfloat values)
{
#if defined(__AVX512F__)
    return _mm512_maskz_sqrt_ps(0xffff, values);
#else
    for (int lane = 0; lane < lanes; ++lane)
        values[lane] = __builtin_sqrtf(values[lane]);
    return values;
#endif
}

// Row 2k holds the real part of sample k of each hop, and the next row the imaginary part.
RADCOM_INLINE void split_hops(const cfloat* samples, int hop, float scale, float* rows)
{
    for (int k = 0; k < hop; ++k)
        for (int column = 0; column < search_columns; column += lanes) {
            const cfloat* first = samples + column * hop + k;
            const vfloat a = gather_pairs([&](int i) { return first + i * hop; });
            const vfloat b = gather_pairs([&](int i) { return first + (lanes / 2 + i) * hop; });
            planar{scale * real_parts(a, b), scale * imag_parts(a, b)}.to(
                rows + 2 * k * search_columns + column, search_columns);
        }
}

// out[column] = in[column] + the sum over i > 0 of factors[i] * in[i * step + column]
template <int Vectors>
RADCOM_INLINE void weighted_sums(const float* in, int step, const cfloat* factors, int count,
                                 float* out, ptrdiff_t out_stride)
{
    planar sums[Vectors];
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v)
        sums[v] = planar::from(in + v * lanes, search_columns);
    for (int i = 1; i < count; ++i)
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v)
            sums[v].add_product(planar::from(in + i * step + v * lanes, search_columns),
                                factors[i].real(), factors[i].imag());
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v)
        sums[v].to(out + v * lanes, out_stride);
}

} // namespace

void correlate_hops(const search_plan& plan, const cfloat* samples, hop_rows correlations, bool add)
{
    static_assert(search_columns % (3 * lanes) == 0 && search_batch % (4 * lanes) == 0);
    const int hop = plan.hop, blocks = plan.blocks, lag = plan.lag;
    const hop_rows products = plan.products, powers = plan.powers;
    float *const rows = plan.scratch, *const block_sums = rows + 2 * hop * search_columns;
    split_hops(samples, hop, 1.0f / (hop * blocks), rows);

    for (int tone = 0; tone < plan.tones; ++tone) {
        float* const windows = correlations.at + 2 * tone * correlations.stride;
        for (int column = 0; column < search_columns; column += 3 * lanes)
            weighted_sums<3>(rows + column, 2 * search_columns, plan.within_block + tone * hop, hop,
                             block_sums + column, search_columns);
        for (int column = 0; column < search_batch; column += 4 * lanes)
            weighted_sums<4>(block_sums + column, 1, plan.across_blocks + tone * blocks, blocks,
                             windows + column, correlations.stride);

        for (int column = 0; column < search_batch; column += lanes) {
            float* const product = products.at + 2 * tone * products.stride + column;
            float* const power = powers.at + tone * powers.stride + column;
            const planar now = planar::from(windows + column, correlations.stride);
            const planar before = planar::from(windows + column - lag, correlations.stride);
            const planar sum = add ? planar::from(product, products.stride) : planar{};
            planar{sum.re + now.re * before.re + now.im * before.im,
                   sum.im + now.im * before.re - now.re * before.im}
                .to(product, products.stride);
            store(power, (add ? load(power) : vfloat{}) + now.re * now.re + now.im * now.im);
        }
    }
}

bool score_hops(const search_plan& plan, float* scores, float* levels)
{
    const hop_rows products = plan.products;
    for (int column = 0; column < search_batch; column += lanes) {
        vfloat strongest{};
        for (int tone = 0; tone < plan.tones; ++tone)
            strongest = vmax(load(plan.powers.at + tone * plan.powers.stride + column), strongest);
        store(plan.strongest.at + column, strongest);
    }
    float* const pair_levels = plan.strongest.at + plan.strongest.stride;
    for (int column = 0; column < search_batch; column += lanes) {
        const float* window = plan.strongest.at + column;
        store(pair_levels + column, 0.5f * (load(window) + load(window - plan.lag)));
    }

    // Several vectors of columns at once, so that the sums do not wait for each other.
    constexpr int at_once = 4;
    vfloat highest{};
    const search_cell* const end = plan.cells + plan.cell_count;
    for (int column = 0; column < search_batch; column += at_once * lanes) {
        vfloat level[at_once] = {}, score[at_once] = {};
        planar sum[at_once] = {};
        for (const search_cell* cell = plan.cells; cell != end; ++cell)
#pragma GCC unroll 4
            for (int v = 0; v < at_once; ++v)
                level[v] += load(pair_levels + column + v * lanes + cell->hop);
        for (const search_cell* cell = plan.cells; cell != end; ++cell) {
            const float* product =
                products.at + 2 * cell->tone * products.stride + column + cell->hop;
#pragma GCC unroll 4
            for (int v = 0; v < at_once; ++v)
                sum[v].add_product(planar::from(product + v * lanes, products.stride),
                                   cell->weight[0], cell->weight[1]);
            if (!cell->closes_group)
                continue;
#pragma GCC unroll 4
            for (int v = 0; v < at_once; ++v) {
                // Scaling before squaring keeps every gain within the range of a float.
                const vfloat scale = 1.0f / (level[v] + 1e-36f);
                const vfloat re = sum[v].re * scale, im = sum[v].im * scale;
                score[v] += vsqrt(re * re + im * im);
                sum[v] = planar{};
            }
        }
#pragma GCC unroll 4
        for (int v = 0; v < at_once; ++v) {
            store(scores + column + v * lanes, score[v]);
            store(levels + column + v * lanes, level[v]);
            highest = vmax(score[v], highest);
        }
    }
    bool any = false;
    for (int lane = 0; lane < lanes; ++lane)
        any |= highest[lane] > plan.threshold;
    return any;
}

} // namespace gr::radcom::RADCOM_ISA
