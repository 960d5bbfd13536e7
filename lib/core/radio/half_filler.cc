#include "core/radio/half_filler.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

namespace gr::radcom
{
namespace
{

// One period in 8 is looked at. The level then rests on 512 samples, and is good to 0.5 dB.
constexpr int periods_per_round = 8, rounds_per_level = 64, longest_part = 8;
// Stretches of a table stand in for new noise, at a tenth of the cost.
constexpr int table_length = 1 << 14, longest_stretch = 1 << 10;

const std::vector<cfloat>& unit_noise()
{
    static const std::vector<cfloat> table = [] {
        splitmix64 random{0};
        std::normal_distribution<float> part(0, M_SQRT1_2);
        std::vector<cfloat> noise(table_length + longest_stretch);
        std::generate(noise.begin(), noise.end(),
                      [&] { return cfloat{part(random), part(random)}; });
        return noise;
    }();
    return table;
}

} // namespace

half_filler::half_filler(int period, uint64_t seed)
    : d_period(period), d_part_length(std::clamp(period / parts, 1, longest_part)), d_random{seed}
{
}

int64_t half_filler::place_of(int64_t look) const
{
    return look / parts * periods_per_round * d_period + look % parts * d_period / parts;
}

void half_filler::learn(const cfloat* samples, int count)
{
    const int64_t end = d_samples + count;
    for (int64_t first; (first = place_of(d_looks)) < end;) {
        moments& part = d_parts[d_looks % parts];
        const int64_t stop = first + d_part_length;
        for (int64_t item = std::max(first, d_samples); item < std::min(stop, end); ++item) {
            const cdouble sample = samples[item - d_samples];
            part.sum += sample;
            part.power += std::norm(sample);
            ++part.count;
        }
        if (stop > end)
            break;
        if (++d_looks % parts)
            continue;
        const int64_t rounds = d_looks / parts;
        // At first, the rounds that there are must do.
        if (rounds < rounds_per_level || rounds % rounds_per_level == 0)
            choose_quietest();
        if (rounds % rounds_per_level == 0)
            d_parts = {};
    }
    d_samples = end;
}

void half_filler::choose_quietest()
{
    double least = HUGE_VAL;
    for (const moments& part : d_parts) {
        const cdouble mean = part.sum / double(part.count);
        // A part with a sample that is not finite is never the least.
        if (const double variance = part.power / part.count - std::norm(mean); variance < least) {
            least = variance;
            d_offset = cfloat(mean);
            d_deviation = float(std::sqrt(std::max(variance, 0.0)));
        }
    }
}

void half_filler::fill(cfloat* samples, int count)
{
    const cfloat offset = d_offset;
    const float deviation = d_deviation;
    for (int done = 0; done < count; done += longest_stretch) {
        const cfloat* noise = &unit_noise()[d_random() % table_length];
        std::transform(noise, noise + std::min(count - done, longest_stretch), samples + done,
                       [=](cfloat value) { return offset + deviation * value; });
    }
}

} // namespace gr::radcom
