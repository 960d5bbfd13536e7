#include "core/radar/input/echo_search.h"

#include "core/dsp/peak.h"
#include "core/dsp/sliding_correlator.h"

#include <algorithm>
#include <limits>

namespace gr::radcom
{
namespace
{

constexpr int pieces = 4;
// The least of four exponentials passes 80 times its mean once in e^80 lags. The rest is margin for
// the lags where pulse meets pulse, which are noisier than the mean.
constexpr double clear = 80;
// A repeat of the data matches as well as the original, but for noise.
constexpr float as_good = 0.8f;
// The paths that are compared lie this near the strongest.
constexpr int scene_lags = 256;

int piece_length(int period) { return std::max(4096, period); }

std::vector<float> match(const cfloat* pattern, ptrdiff_t pattern_count, const cfloat* stream,
                         ptrdiff_t count, int period)
{
    const ptrdiff_t least = echo_search::least_samples(period);
    if (std::min(pattern_count, count) < least)
        return {};
    const int length = piece_length(period);
    std::vector<float> worst(count - pieces * length + 1, std::numeric_limits<float>::max());
    sliding_correlator correlator(length, 3 * length);
    for (int piece = 0; piece < pieces; piece++) {
        correlator.set_pattern(pattern + piece * length);
        for (size_t first = 0; first < worst.size(); first += correlator.lags()) {
            const int lags = std::min<size_t>(correlator.lags(), worst.size() - first);
            const cfloat* sums =
                correlator.correlate(stream + piece * length + first, length + lags - 1);
            for (int lag = 0; lag < lags; lag++)
                worst[first + lag] = std::min(worst[first + lag], std::norm(sums[lag]));
        }
    }
    return worst;
}

// Of the lags that had anything to match: silence must not lower it.
double mean_power(const std::vector<float>& powers, float strongest)
{
    double sum = 0, count = 0;
    for (const float power : powers)
        if (power > 1e-12f * strongest)
            sum += power, count++;
    return sum / std::max(count, 1.0);
}

} // namespace

ptrdiff_t echo_search::least_samples(int period) { return (pieces + 1) * piece_length(period); }

echo_search::echo_search(const cfloat* sent, ptrdiff_t sent_count, const cfloat* echo,
                         ptrdiff_t echo_count, int period)
    : d_late(match(sent, sent_count, echo, echo_count, period)),
      d_early(match(echo, echo_count, sent, sent_count, period))
{
    if (d_late.empty())
        return;
    const float late = *std::max_element(d_late.begin(), d_late.end());
    const float early = *std::max_element(d_early.begin(), d_early.end());
    const float strongest = std::max(late, early);
    if (!(strongest > clear * mean_power(late >= early ? d_late : d_early, strongest)))
        return;
    ptrdiff_t lag = 0;
    while (power(lag) < as_good * strongest)
        lag = lag > 0 ? -lag : 1 - lag;
    for (const int step : {-1, 1})
        while (power(lag + step) > power(lag))
            lag += step;
    d_peak = lag;
}

float echo_search::power(ptrdiff_t lag) const
{
    const std::vector<float>& side = lag < 0 ? d_early : d_late;
    return size_t(abs(lag)) < side.size() ? side[abs(lag)] : 0;
}

std::optional<double> echo_search::lag() const
{
    if (!d_peak)
        return {};
    const auto size = [&](int offset) { return std::sqrt(power(*d_peak + offset)); };
    return *d_peak + parabola_top(size(-1), size(0), size(1));
}

std::optional<ptrdiff_t> echo_search::shift_from(const echo_search& earlier) const
{
    if (!d_peak || !earlier.d_peak)
        return {};
    // 6 dB allows for a mover that fades, and tells a new scene from the old one.
    const double change = power(*d_peak) / earlier.power(*earlier.d_peak);
    if (change < 0.25 || change > 4)
        return {};
    // Paths of like strength may have changed places, so the whole scene is lined up.
    const auto fit = [&](ptrdiff_t shift) {
        double sum = 0;
        for (int offset = -scene_lags; offset <= scene_lags; offset++) {
            const ptrdiff_t lag = *earlier.d_peak + offset;
            sum += double(earlier.power(lag)) * power(lag + shift);
        }
        return sum;
    };
    const ptrdiff_t rough = *d_peak - *earlier.d_peak;
    ptrdiff_t best = rough;
    double best_fit = 0;
    for (ptrdiff_t shift = rough - scene_lags; shift <= rough + scene_lags; shift++)
        if (const double here = fit(shift); here > best_fit)
            best = shift, best_fit = here;
    return best;
}

} // namespace gr::radcom
