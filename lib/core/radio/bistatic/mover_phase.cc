#include "core/radio/bistatic/mover_phase.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

using history = std::vector<cfloat>;

// Each history takes two of the fit's freedoms, and gets this many groups.
constexpr size_t groups_per_history = 16;
// Over the median tap's power. Noise alone stays under it in 64 groups or more.
constexpr double standing_out = 1.7;
// Bounds the work in a crowd; the weaker taps repeat what the stronger show.
constexpr size_t most_taps = 96;
// A mover that has hardly turned has a size and a phase that cannot be told apart.
constexpr double ridge = 1e-3;

cfloat overlap(const history& a, const history& b)
{
    return std::inner_product(a.begin(), a.end(), b.begin(), cfloat{}, std::plus{},
                              [](cfloat x, cfloat y) { return std::conj(x) * y; });
}

// The taps that change by more than noise does, over the noise and without their means.
std::vector<history> restless_taps(const std::vector<const pulse_group*>& groups)
{
    const size_t taps = groups[0]->rest.size();
    std::vector<cdouble> means(taps);
    std::vector<double> powers(taps);
    for (const pulse_group* group : groups)
        for (size_t tap = 0; tap < taps; ++tap) {
            const cdouble value = group->rest[tap];
            means[tap] += value, powers[tap] += std::norm(value);
        }
    for (size_t tap = 0; tap < taps; ++tap) {
        means[tap] /= groups.size();
        powers[tap] -= std::norm(means[tap]) * groups.size();
    }
    std::vector<size_t> order(taps);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](size_t a, size_t b) { return powers[a] > powers[b]; });
    const double noise = powers[order[taps / 2]];

    std::vector<history> restless;
    for (const size_t tap : order) {
        if (!(noise > 0 && powers[tap] > standing_out * noise) || restless.size() == most_taps)
            break;
        history& values = restless.emplace_back();
        for (const pulse_group* group : groups)
            values.emplace_back((cdouble(group->rest[tap]) - means[tap]) / std::sqrt(noise));
    }
    return restless;
}

// Gram-Schmidt, strongest first, for as long as anything stands out.
std::vector<history> distinct_histories(std::vector<history> taps, size_t most)
{
    std::vector<history> found;
    std::vector<float> powers;
    for (const history& tap : taps)
        powers.push_back(overlap(tap, tap).real());
    while (found.size() < std::min(most, taps.size())) {
        const size_t best = std::max_element(powers.begin(), powers.end()) - powers.begin();
        if (!(powers[best] > standing_out))
            break;
        history& unit = found.emplace_back(taps[best]);
        const float scale = 1 / std::sqrt(overlap(unit, unit).real());
        for (cfloat& value : unit)
            value *= scale;
        for (size_t tap = 0; tap < taps.size(); ++tap) {
            if (!(powers[tap] > standing_out))
                continue;
            const cfloat share = overlap(unit, taps[tap]);
            for (size_t i = 0; i < unit.size(); ++i)
                taps[tap][i] -= share * unit[i];
            powers[tap] = tap == best ? 0 : powers[tap] - std::norm(share);
        }
    }
    return found;
}

// The complex sum of the histories whose real part is nearest to `sizes`. They are orthonormal, and
// nearly so to their conjugates, so Gauss-Seidel needs few rounds.
history fit_real_part(const std::vector<history>& histories, const std::vector<float>& sizes)
{
    constexpr int rounds = 12;
    history sum(sizes.size());
    std::vector<cdouble> gains(histories.size());
    for (int round = 0; round < rounds; ++round)
        for (size_t k = 0; k < histories.size(); ++k) {
            const history& u = histories[k];
            cfloat pull = 0, square = 0;
            for (size_t i = 0; i < u.size(); ++i)
                pull += std::conj(u[i]) * (sizes[i] - sum[i].real()), square += u[i] * u[i];
            // The normal equation is (1 + ridge) g + conj(square g) = 2 pull.
            const cdouble side = 2.0 * cdouble(pull) - ridge * gains[k];
            const cdouble step = ((1 + ridge) * side - std::conj(cdouble(square) * side)) /
                                 ((1 + ridge) * (1 + ridge) - std::norm(square));
            gains[k] += step;
            for (size_t i = 0; i < u.size(); ++i)
                sum[i] += cfloat(step) * u[i];
        }
    return sum;
}

} // namespace

std::vector<double> mover_cycles(const std::deque<pulse_group>& groups)
{
    const size_t count = groups.size();
    std::vector<const pulse_group*> measured;
    double mean_size = 0;
    for (size_t i = 0; i < count; ++i)
        if (!groups[i].rest.empty())
            measured.push_back(&groups[i]), mean_size += groups[i].size;
    std::vector<double> cycles(count);
    if (measured.size() < groups_per_history)
        return cycles;
    mean_size /= measured.size();
    std::vector<float> sizes;
    for (const pulse_group* group : measured)
        sizes.push_back(group->size / mean_size - 1);

    const history movers = fit_real_part(
        distinct_histories(restless_taps(measured), measured.size() / groups_per_history), sizes);
    for (size_t i = 0, next = 0; i < count; ++i)
        if (!groups[i].rest.empty())
            cycles[i] = movers[next++].imag() / two_pi;
    return cycles;
}

} // namespace gr::radcom
