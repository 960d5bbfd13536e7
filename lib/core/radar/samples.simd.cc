// Element-wise work on streams of samples.
#include "core/dsp/interference.h"
#include "core/dsp/lane_fft.h"
#include "core/radar/kernels.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

constexpr int pairs = lanes / 2;

constexpr int quad_even(int i) { return (i & ~3) + i % 2 * 2 + i % 4 / 2 * lanes; }
constexpr int quad_odd(int i) { return quad_even(i) + 1; }

// For sums, to which the order of the lanes does not matter. This one is the fastest with AVX2.
vcomplex unordered(vfloat a, vfloat b)
{
    return {shuffle<quad_even>(a, b), shuffle<quad_odd>(a, b)};
}
vcomplex samples_at(const cfloat* samples)
{
    return unordered(load(samples), load(samples + pairs));
}

// Each sample plus the one before it.
vcomplex neighbour_sums(const cfloat* samples)
{
    return unordered(load(samples) + load(samples - 1),
                     load(samples + pairs) + load(samples + pairs - 1));
}

// A run of samples through `Filters` filters of cubic_taps real taps each.
template <int Filters>
struct filtered_run {
    static constexpr int vectors = 4, length = vectors * pairs;
    vfloat sums[Filters][vectors]{};

    // Loads that are out of line are slow, so each serves every tap that it can.
    [[gnu::always_inline]] filtered_run(const cfloat* in, const float* taps)
    {
        constexpr int uses = cubic_taps / pairs;
        for (int shift = 0; shift < pairs; shift++)
#pragma GCC unroll 16
            for (int k = 0; k < vectors + uses - 1; k++) {
                const vfloat samples = load(in + k * pairs + shift - cubic_taps / 2);
#pragma GCC unroll 8
                for (int use = 0; use < uses; use++)
#pragma GCC unroll 2
                    for (int filter = 0; filter < Filters; filter++)
                        if (k >= use && k - use < vectors)
                            sums[filter][k - use] +=
                                samples * taps[filter * cubic_taps + use * pairs + shift];
            }
    }
};

vfloat compressed(vfloat u) { return u * (u * u + shuffle<lane::partner>(u * u, u * u) - 1); }

} // namespace

cfloat tapered_mean(const cfloat* samples, int count)
{
    const vfloat steps =
        unordered(ramp(1.f / count - 1, 1.f / count), ramp((1.f + lanes) / count - 1, 1.f / count))
            .re;
    vcomplex sum{};
    vfloat total{};
    for (int i = 0; i + lanes <= count; i += lanes) {
        const vfloat time = steps + 2.f * i / count, weight = 1 - time * time;
        sum = sum + samples_at(samples + i) * weight;
        total += weight;
    }
    const float scale = count < lanes ? 0 : 1 / lane_sum(total);
    return {lane_sum(sum.re) * scale, lane_sum(sum.im) * scale};
}

double energy(const cfloat* samples, size_t count)
{
    vfloat sum{};
    for (size_t i = 0; i < count; i += lanes / 2) {
        const vfloat value = load_first(samples + i, floats_left(2 * count, 2 * i));
        sum += value * value;
    }
    return lane_sum(sum);
}

void copy_scaled(const cfloat* from, size_t count, float scale, cfloat* to)
{
    for (size_t i = 0; i < count; i += lanes / 2) {
        const int floats = floats_left(2 * count, 2 * i);
        store_first(to + i, load_first(from + i, floats) * scale, floats);
    }
}

cfloat sample_product(const cfloat* a, const cfloat* b, size_t count)
{
    vcomplex sum{};
    for (size_t i = 0; i < count; i += lanes)
        sum = sum + times_conjugate(samples_at(a + i), samples_at(b + i));
    return {lane_sum(sum.re), lane_sum(sum.im)};
}

void subtract_still(const cfloat* echo, const cfloat* offset, const cfloat* gains,
                    const cfloat* still, int count, cfloat* left)
{
    const vfloat first = splat_pair(gains), slope = (splat_pair(gains + 1) - first) / float(count);
    const vfloat places = shuffle<lane::first_of_pair>(ramp(0, 0.5f), vfloat{});
    const vfloat constant = splat_pair(offset);
    for (int i = 0; i < count; i += pairs) {
        const vfloat gain = first + slope * (places + float(i));
        store(left + i, complex_product(load(echo + i) - constant, gain) - load(still + i));
    }
}

void subtract_weighted(const cfloat* echo, const cfloat* scale, const float* weights, size_t count,
                       cfloat* left)
{
    const vfloat factor = splat_pair(scale);
    for (size_t i = 0; i < count; i += pairs) {
        const float weight = weights ? weights[i / burst_run] : 1;
        store(left + i, load(left + i) - complex_product(load(echo + i), factor) * weight);
    }
}

void add_in_phase_powers(const cfloat* left, const cfloat* still, size_t runs, float* powers)
{
    // Where there is no static echo, any direction will do.
    constexpr float nudge = 1e-12f;
    for (size_t run = 0; run < runs; run++) {
        vfloat sum{};
        for (int i = 0; i < burst_run; i += lanes) {
            const size_t n = run * burst_run + i;
            vcomplex direction = neighbour_sums(still + n);
            direction.re += nudge;
            const vfloat along = times_conjugate(neighbour_sums(left + n), direction).re;
            sum += along * along / (squared(direction) + 1e-30f);
        }
        powers[run] += lane_sum(sum) / burst_run;
    }
}

void mirror_image(const cfloat* in, double cycles, size_t count, cfloat* out)
{
    constexpr int table_size = 8 * burst_run;
    float turns[2 * table_size];
    for (int n = 0; n < table_size; n++) {
        const cfloat turn = phasor(cycles * n);
        std::memcpy(turns + 2 * n, &turn, sizeof turn);
    }
    const vfloat conjugate = shuffle<lane::alternate>(splat(1), splat(-1));
    for (size_t start = 0; start < count; start += table_size) {
        const cfloat turn = phasor(cycles * start);
        for (size_t n = 0; n < table_size && start + n < count; n += pairs)
            store(out + start + n,
                  complex_product(load(in + start + n) * conjugate,
                                  complex_product(load(turns + 2 * n), splat_pair(&turn))));
    }
}

void add_cubic(const cfloat* in, const float* filters, const cfloat* scale, size_t count,
               cfloat* out)
{
    const vfloat factor = splat_pair(scale) / 2;
    constexpr int chunk = 32 * burst_run, step = filtered_run<1>::length;
    vfloat even[(chunk + 2 * step) / pairs], odd[(chunk + 2 * step) / pairs];
    // A chunk as it came, with all that its filters reach, since `out` may overwrite it.
    constexpr int margin = step + cubic_taps / 2;
    vfloat copy[(chunk + 2 * margin) / pairs];
    cfloat* const given = reinterpret_cast<cfloat*>(copy) + margin;
    std::memcpy(copy, in - margin, margin * sizeof *in);
    for (size_t start = 0; start < count; start += chunk) {
        const int size = vmin<size_t>(chunk, count - start);
        for (int n = 0; n < size + margin; n += pairs)
            store(given + n, load(in + start + n));
        for (int n = 0; n < size + 2 * step; n += step) {
            for (int line = 0; line < step; line += 8)
                __builtin_prefetch(in + start + chunk + margin + n + line);
            const filtered_run<2> run(given + n - step, filters);
            for (int k = 0; k < run.vectors; k++)
                even[n / pairs + k] = compressed(run.sums[0][k]),
                                 odd[n / pairs + k] = compressed(run.sums[1][k]);
        }
        for (int n = 0; n < size; n += step) {
            const filtered_run<1> back(reinterpret_cast<cfloat*>(odd) + step + n,
                                       filters + 2 * cubic_taps);
            for (int k = 0; k < back.vectors; k++)
                store(out + start + n + k * pairs,
                      load(given + n + k * pairs) +
                          complex_product(even[(step + n) / pairs + k] + back.sums[0][k], factor));
        }
        std::memcpy(copy, given + size - margin, margin * sizeof *in);
    }
}

} // namespace gr::radcom::RADCOM_ISA
