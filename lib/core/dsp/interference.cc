#include "core/dsp/interference.h"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

constexpr int memory_frames = 8;
// A median of this many bins is within 30% even for one frame.
constexpr int median_bins = 32;
// A line's skirts are notched down to this many times the floor.
constexpr float skirt_level = 2.5f;
// The average is held below this many times the threshold, so a line that has gone is soon
// forgotten.
constexpr float ceiling = 4;
// Of a whole record, this many frames show whether it has lines.
constexpr int looks = 4;

} // namespace

double burst_weights(const float* powers, const float* expected, size_t runs, float threshold,
                     float* weights)
{
    std::fill_n(weights, runs, 1.0f);
    bool found = false;
    for (size_t run = 0; run < runs; ++run) {
        if (!(powers[run] > threshold * expected[run]))
            continue;
        found = true;
        for (size_t near = run ? run - 1 : 0; near < std::min(run + 2, runs); ++near)
            weights[near] = std::min(weights[near], expected[run] / powers[run]);
    }
    double blanked = 0;
    for (size_t run = 0; found && run < runs; ++run)
        blanked += 1 - weights[run];
    return blanked;
}

void weigh_runs(const float* weights, size_t runs, cfloat* samples)
{
    for (size_t run = 0; run < runs; ++run)
        if (const float weight = weights[run]; weight != 1)
            for (int k = 0; k < burst_run; ++k)
                samples[run * burst_run + k] *= weight;
}

line_notch::line_notch(int size, int smooth_bins, float contrast)
    : d_size(size), d_smooth_bins(smooth_bins), d_contrast(contrast), d_forward(size, 1, true),
      d_inverse(size, 1, false), d_power(size), d_medians(size / smooth_bins),
      d_floors(d_medians.size()), d_overlap(size / 2)
{
    // Over the size, which the inverse transform gives back, and which keeps the powers in range.
    for (int k = 0; k < size; ++k)
        d_window.insert(d_window.end(), 2, (1 - phasor(double(k) / size).real()) / (2 * size));
}

void line_notch::transform(const cfloat* frame)
{
    const float* parts = reinterpret_cast<const float*>(frame);
    std::transform(d_window.begin(), d_window.end(), parts,
                   reinterpret_cast<float*>(d_forward.input()), std::multiplies());
    d_forward.execute();
}

bool line_notch::learn()
{
    d_frames = std::min(d_frames + 1, memory_frames);
    const float rate = 1.0f / d_frames;
    const cfloat* spectrum = d_forward.output();
    for (int bin = 0; bin < d_size; ++bin)
        d_power[bin] = (1 - rate) * d_power[bin] + rate * std::norm(spectrum[bin]);
    find_floors();
    find_lines();
    return !d_lines.empty();
}

void line_notch::find_floors()
{
    const int groups = d_medians.size(), count = std::min(d_smooth_bins / 2, median_bins);
    for (int group = 0; group < groups; ++group) {
        float some[median_bins];
        for (int i = 0; i < count; ++i)
            some[i] = d_power[group * d_smooth_bins + i * (d_smooth_bins / count)];
        // Counting has no branches to mispredict, which makes it quicker than a partial sort.
        float median = 0;
        for (int i = 0; i < count; ++i) {
            int below = 0;
            for (int other = 0; other < count; ++other)
                below += some[other] < some[i];
            median = std::max(median, 2 * below <= count ? some[i] : 0);
        }
        d_medians[group] = median;
    }
    for (int group = 0; group < groups; ++group)
        d_floors[group] = std::max({d_medians[(group + groups - 1) % groups], d_medians[group],
                                    d_medians[(group + 1) % groups]});
}

void line_notch::find_lines()
{
    // An average of few frames has a long tail; this keeps false lines about equally rare.
    const float threshold = d_contrast * (1 + 6.0f / d_frames);
    const auto floor = [&](int bin) { return d_floors[bin / d_smooth_bins]; };
    d_lines.clear();
    for (int first = 0; first < d_size; first += d_smooth_bins) {
        const float level = threshold * floor(first);
        const auto is_line = [level](float power) { return power > level; };
        const float* group = &d_power[first];
        if (std::count_if(group, group + d_smooth_bins, is_line) == 0)
            continue;
        for (int bin = first; bin < first + d_smooth_bins; ++bin)
            if (is_line(d_power[bin]))
                d_lines.push_back(bin);
    }
    for (size_t i = 0, peaks = d_lines.size(); i < peaks; ++i)
        for (const int step : {1, d_size - 1})
            for (int bin = (d_lines[i] + step) % d_size;
                 d_power[bin] > skirt_level * floor(bin) && d_power[bin] <= threshold * floor(bin);
                 bin = (bin + step) % d_size)
                d_lines.push_back(bin);
    std::sort(d_lines.begin(), d_lines.end());
    d_lines.erase(std::unique(d_lines.begin(), d_lines.end()), d_lines.end());
    for (const int bin : d_lines)
        d_power[bin] = std::min(d_power[bin], ceiling * threshold * floor(bin));
}

void line_notch::subtract(cfloat* first_half)
{
    std::fill_n(d_inverse.input(), d_size, cfloat{});
    for (const int bin : d_lines)
        d_inverse.input()[bin] = d_forward.output()[bin];
    d_inverse.execute();
    const cfloat* lines = d_inverse.output();
    for (int k = 0; first_half && k < hop(); ++k)
        first_half[k] -= d_overlap[k] + lines[k];
    std::copy_n(lines + hop(), hop(), d_overlap.begin());
}

// Their power over the floor's. Each frame counts alike, or the lines within one strong burst would
// pass for a carrier.
double line_notch::steady_lines(const cfloat* samples, int64_t count)
{
    d_frames = std::min<int64_t>(looks, count / d_size);
    std::fill(d_power.begin(), d_power.end(), 0);
    std::vector<float> powers(d_size / burst_run);
    for (int64_t look = 0; look < d_frames; ++look) {
        const cfloat* frame = samples + look * (count - d_size) / std::max(d_frames - 1, 1);
        transform(frame);
        RADCOM_SIMD(run_powers)(frame, powers.size(), powers.data());
        const float scale = 1 / std::accumulate(powers.begin(), powers.end(), FLT_MIN);
        const cfloat* spectrum = d_forward.output();
        for (int bin = 0; bin < d_size; ++bin)
            d_power[bin] += scale * std::norm(spectrum[bin]);
    }
    const std::vector<float> power = d_power;
    find_floors();
    find_lines();
    double in_lines = 0;
    for (const int bin : d_lines)
        in_lines += std::abs(bin - d_size / 2) > d_size / 64 ? power[bin] : 0;
    return in_lines / std::accumulate(d_medians.begin(), d_medians.end(), 1e-30) / d_smooth_bins;
}

double line_notch::clean(cfloat* samples, size_t count, double least)
{
    const int64_t total = count;
    if (total < d_size || !(steady_lines(samples, total) > least))
        return 0;

    // An average of a few frames is ready for the first.
    d_frames = 0;
    for (int64_t look = std::min<int64_t>(memory_frames, total / d_size); look--;)
        transform(samples + look * hop()), learn();

    // Frames that overhang an end are padded, and so have false skirts: they teach nothing.
    std::vector<cfloat> padded_frame(d_size);
    double shares = 0;
    for (int64_t start = -hop(); start < total; start += hop()) {
        const int64_t from = std::max<int64_t>(start, 0), to = std::min(start + d_size, total);
        const int64_t finished = std::min(start + hop(), total) - from;
        if (to - from == d_size) {
            transform(samples + start);
            learn();
            subtract(samples + start);
        } else {
            std::fill(padded_frame.begin(), padded_frame.end(), 0);
            std::copy(samples + from, samples + to, padded_frame.begin() + (from - start));
            transform(padded_frame.data());
            subtract(padded_frame.data());
            std::copy_n(padded_frame.begin(), finished, samples + from);
        }
        shares += share() * finished;
    }
    return shares / total;
}

} // namespace gr::radcom
