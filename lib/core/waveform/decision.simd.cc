#include "core/dsp/assignment.h"
#include "core/waveform/decision.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

// Each cell's projection on its nearest PSK point. The constellation's mirror symmetries fold the
// cell into a half, a quarter or an eighth of the plane, where few points are left to try.
template <int Folds>
RADCOM_INLINE void best_projections(const decision_plan& plan, const cfloat* cells, int count)
{
    const int last_point = plan.psk_order / Folds;
    const cfloat* const points = plan.points;
    float* const profit = plan.profit;
    for (int i = 0; i < count; i += lanes) {
        const int floats = 2 * (count - i);
        const vfloat low = load_first(cells + i, floats);
        const vfloat high =
            floats > lanes ? load_first(cells + i + lanes / 2, floats - lanes) : low;
        const vfloat re = real_parts(low, high), im = vabs(imag_parts(low, high));
        const vfloat x = Folds == 8 ? vmax(vabs(re), im) : Folds == 4 ? vabs(re) : re;
        const vfloat y = Folds == 8 ? vmin(vabs(re), im) : im;
        vfloat best = x;
        for (int point = 1; point <= last_point; ++point)
            best = vmax(x * points[point].real() + y * points[point].imag(), best);
        store(profit + i, vabs(re) + im < __builtin_inff() ? best : vfloat{});
    }
}

RADCOM_INLINE void write_symbol(const decision_plan& plan, const cfloat* cells,
                                const int* tone_of_subpulse, uint8_t* symbol)
{
    constexpr int pairs = lanes / 2;
    using half_int = int32_t __attribute__((vector_size(4 * pairs)));
    using half_byte = uint8_t __attribute__((vector_size(pairs)));
    const int tones = plan.tones, order = plan.psk_order;
    for (int first = 0; first < tones; first += pairs) {
        const vfloat chosen = gather_pairs([&](int i) {
            const int subpulse = vmin(first + i, tones - 1);
            return cells + subpulse * tones + tone_of_subpulse[subpulse];
        });
        const vfloat re = real_parts(chosen, chosen), im = imag_parts(chosen, chosen);
        vfloat best = re;
        vint digit{};
        for (int point = 1; 2 * point <= order; ++point) {
            const vfloat projection =
                re * plan.points[point].real() + vabs(im) * plan.points[point].imag();
            digit = projection > best ? (im < 0 ? order - point + vint{} : point + vint{}) : digit;
            best = vmax(projection, best);
        }
        // Only AVX-512 narrows a vector to bytes in one step.
        const bool at_once = lanes == 16 && first + pairs <= tones;
        if (at_once)
            store(symbol + tones + first,
                  __builtin_convertvector(load<half_int>(&digit), half_byte));
#pragma GCC unroll 8
        for (int i = 0; i < pairs; ++i)
            if (first + i < tones) {
                symbol[first + i] = tone_of_subpulse[first + i];
                if (!at_once)
                    symbol[tones + first + i] = digit[i];
            }
    }
}

// A stage at a time over all the pulses, whose work the processor can then overlap.
RADCOM_INLINE void decide(const decision_plan plan, const cfloat* correlations, int pulses,
                          uint8_t* symbols)
{
    const int tones = plan.tones, area = tones * tones;
    static_assert(cells_per_group / 2 >= waveform::max_tones);
    int tone_of_subpulse[cells_per_group / 2];
    if (plan.permute) {
        if (plan.psk_order % 4 == 0)
            best_projections<8>(plan, correlations, pulses * area);
        else if (plan.psk_order % 2 == 0)
            best_projections<4>(plan, correlations, pulses * area);
        else
            best_projections<2>(plan, correlations, pulses * area);
        for (int pulse = 0; pulse < pulses; ++pulse)
            solve_assignment(plan.profit + pulse * area, tones, tone_of_subpulse + pulse * tones);
    } else {
        for (int subpulse = 0; subpulse < pulses * tones; ++subpulse)
            tone_of_subpulse[subpulse] = subpulse % tones;
    }
    for (int pulse = 0; pulse < pulses; ++pulse)
        write_symbol(plan, correlations + pulse * area, tone_of_subpulse + pulse * tones,
                     symbols + 2 * pulse * tones);
}

} // namespace

void decide_pulses(const decision_plan& plan, const cfloat* correlations, int pulses,
                   uint8_t* symbols)
{
    // The same code with the default waveform's sizes as constants, which unrolls all its loops.
    if (plan.tones == 8 && plan.psk_order == 4)
        decide({8, 4, plan.permute, plan.points, plan.profit}, correlations, pulses, symbols);
    else
        decide(plan, correlations, pulses, symbols);
}

void split_symbols(const uint8_t* __restrict symbols, int tones, int count,
                   int32_t* __restrict permutations, int32_t* __restrict phases)
{
    const auto split = [&](int size) __attribute__((always_inline)) {
        for (int pulse = 0; pulse < count; ++pulse)
            for (int subpulse = 0; subpulse < size; ++subpulse) {
                permutations[pulse * size + subpulse] = symbols[2 * pulse * size + subpulse];
                phases[pulse * size + subpulse] = symbols[(2 * pulse + 1) * size + subpulse];
            }
    };
    if (tones == 8)
        split(8);
    else
        split(tones);
}

} // namespace gr::radcom::RADCOM_ISA
