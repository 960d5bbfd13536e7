#include "core/comms/assignment.h"
#include "core/comms/decision.h"
#include "core/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

// Each cell's projection on its nearest PSK point. The constellation's mirror symmetries fold the
// cell into a half, a quarter or an eighth of the plane, where few points are left to try.
void best_projections(const decision_plan& plan, const cfloat* cells)
{
    const int count = plan.tones * plan.tones, order = plan.psk_order;
    const int folds = order % 4 == 0 ? 8 : order % 2 == 0 ? 4 : 2;
    const int last_point = order / folds;
    float* const profit = plan.profit;
    for (int i = 0; i < count; i += lanes) {
        const int floats = 2 * (count - i);
        const vfloat low = load_first(cells + i, floats);
        const vfloat high =
            floats > lanes ? load_first(cells + i + lanes / 2, floats - lanes) : low;
        const vfloat re = real_parts(low, high), im = vabs(imag_parts(low, high));
        const vfloat x = folds == 8 ? vmax(vabs(re), im) : folds == 4 ? vabs(re) : re;
        const vfloat y = folds == 8 ? vmin(vabs(re), im) : im;
        vfloat best = x;
        for (int point = 1; point <= last_point; ++point)
            best = vmax(x * plan.points[point].real() + y * plan.points[point].imag(), best);
        store(profit + i, vabs(re) + im < __builtin_inff() ? best : vfloat{});
    }
}

void nearest_phases(const decision_plan& plan, const cfloat* cells, const int* tone_of_subpulse,
                    uint8_t* digits)
{
    const int tones = plan.tones, order = plan.psk_order;
    for (int first = 0; first < tones; first += lanes / 2) {
        vlong chosen{};
#pragma GCC unroll 8
        for (int i = 0; i < lanes / 2; ++i) {
            const int subpulse = vmin(first + i, tones - 1);
            chosen[i] = load<int64_t>(cells + subpulse * tones + tone_of_subpulse[subpulse]);
        }
        const vfloat re = real_parts((vfloat)chosen, (vfloat)chosen);
        const vfloat im = imag_parts((vfloat)chosen, (vfloat)chosen);
        vfloat best = re;
        vint digit{};
        for (int point = 1; 2 * point <= order; ++point) {
            const vfloat projection =
                re * plan.points[point].real() + vabs(im) * plan.points[point].imag();
            digit = projection > best ? (im < 0 ? order - point + vint{} : point + vint{}) : digit;
            best = vmax(projection, best);
        }
        for (int i = 0; i < lanes / 2 && first + i < tones; ++i)
            digits[first + i] = digit[i];
    }
}

} // namespace

void decide_pulse(const decision_plan& plan, const cfloat* correlations, uint8_t* symbol)
{
    const int tones = plan.tones;
    int tone_of_subpulse[waveform::max_tones];
    if (plan.permute) {
        best_projections(plan, correlations);
        solve_assignment(plan.profit, tones, tone_of_subpulse);
    } else {
        for (int subpulse = 0; subpulse < tones; ++subpulse)
            tone_of_subpulse[subpulse] = subpulse;
    }
    for (int subpulse = 0; subpulse < tones; ++subpulse)
        symbol[subpulse] = tone_of_subpulse[subpulse];
    nearest_phases(plan, correlations, tone_of_subpulse, symbol + tones);
}

} // namespace gr::radcom::RADCOM_ISA
