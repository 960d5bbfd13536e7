// Fast convolution: the matched filter, and the subtraction of fitted echoes.
#include "core/dsp/lane_fft.h"
#include "core/radar/kernels.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

template <class T>
T smaller(T a, T b)
{
    return a < b ? a : b;
}

constexpr int line_samples = 8;
void prefetch(const void* address) { __builtin_prefetch(address, 0, 2); }

constexpr ptrdiff_t cached_samples = 1 << 16;

// Fetches a few, from `index` on, of the cache lines that this group of pulses will write and that
// the next will read.
void prefetch_next(const correlation_job& job, int pulse, int index)
{
    const int offset = index / lanes * line_samples, first_lane = pulse + lanes + index % lanes;
    for (int i = 0; i < smaller(lanes, line_samples); i++) {
        if (offset < job.length)
            prefetch(job.reference + (first_lane + i) * job.reference_step + offset);
        prefetch(job.echo + (first_lane + i) * job.echo_step + job.taper_reach + offset);
    }
    for (int d = index / 2; d < smaller(index / 2 + line_samples / 2, job.lags); d++) {
        prefetch(job.rows + d * job.row_step + pulse);
        prefetch(job.rows + d * job.row_step + padded(job.pulses) + pulse);
    }
}

// The taper's real spectrum, with the inverse transform's 1 / size in it.
void taper_spectrum(const correlation_job& job, vcomplex* scratch, float* gains)
{
    const int size = job.plan.size;
    for (int n = 0; n < size; n++)
        scratch[n] = vcomplex{};
    for (int n = -job.taper_reach; n <= job.taper_reach; n++)
        scratch[n & (size - 1)].re = splat(job.taper[n + job.taper_reach] / size);
    forward_fft(job.plan, scratch);
    for (int k = 0; k < size; k++)
        gains[k] = scratch[k].re[0];
}

void filter_spectrum(const subtraction_job& job, const cfloat* taps, cfloat* spectrum)
{
    vcomplex* x = lane_buffer(job.plan, 0);
    for (int n = 0; n < job.plan.size; n++)
        x[n] = n < job.taps ? in_every_lane(taps + n) * splat(1.f / job.plan.size) : vcomplex{};
    forward_fft(job.plan, x);
    float* parts = reinterpret_cast<float*>(spectrum);
    for (int k = 0; k < job.plan.size; k++)
        parts[2 * k] = x[k].re[0], parts[2 * k + 1] = x[k].im[0];
}

// The inverse transform of the spectrum whose value at k is spectrum(k).
template <class Spectrum>
void synthesise(const lane_plan& plan, vcomplex* output, Spectrum spectrum)
{
    for (int begin = 0; begin < plan.size; begin += plan.size / 4) {
        for (int k = begin; k < begin + plan.size / 4; k++)
            output[k] = spectrum(k);
        transform_quarter<false>(plan, output + begin);
    }
    join_quarters(plan, output);
}

// The blocks of a convolution that are in the lanes, `hop` samples apart.
struct lane_blocks {
    ptrdiff_t start;
    int used, count, overlap, hop;
};

// `tables` are the spectra of the line's taps and slopes, and its turn at each sample of a block.
void add_line_echo(const subtraction_job& job, const lane_blocks& blocks, double cycles,
                   const cfloat* tables, const vcomplex* sent, vcomplex* sum)
{
    const cfloat *taps = tables, *slopes = taps + job.plan.size, *turns = slopes + job.plan.size;
    vcomplex *middle = lane_buffer(job.plan, 2), *slope = lane_buffer(job.plan, 3);
    vcomplex turn{};
    vfloat time{};
    for (int i = 0; i < blocks.used; i++) {
        const double sample = blocks.start + ptrdiff_t(i) * blocks.hop - job.origin;
        const cfloat value = phasor(cycles * sample);
        turn.re[i] = in_every_lane(&value).re[0], turn.im[i] = in_every_lane(&value).im[0];
        time[i] = (sample + blocks.count / 2) / job.duration;
    }
    synthesise(job.plan, middle, [&](int k) {
        return sent[k] * (in_every_lane(taps + k) + in_every_lane(slopes + k) * time);
    });
    if (!job.stepped)
        synthesise(job.plan, slope, [&](int k) { return sent[k] * in_every_lane(slopes + k); });
    const float time_step = 1 / job.duration;
    for (int n = 0, k = blocks.overlap; n < blocks.count; n++, k++) {
        const vcomplex echo =
            job.stepped ? middle[k]
                        : middle[k] + slope[k] * splat((n - blocks.count / 2) * time_step);
        sum[k] = sum[k] + echo * (turn * in_every_lane(turns + n));
    }
}

void scatter_subtract(const subtraction_job& job, const lane_blocks& blocks, const vcomplex* sum)
{
    const auto [start, used, count, overlap, hop] = blocks;
    const vcomplex* x = sum + overlap;
    for (int n = 0; n < count; n += lanes / 2) {
        vfloat rows[lanes];
#pragma GCC unroll 8
        for (int i = 0; i < lanes / 2; i++)
            rows[2 * i] = x[n + i].re, rows[2 * i + 1] = x[n + i].im;
        transpose(rows);
        const int floats = 2 * (count - n);
        for (int i = 0; i < used; i++) {
            const ptrdiff_t at = start + i * hop + n;
            store_first(job.residual + at,
                        load_first(job.echo + at, floats) * job.scale - splat_pair(&job.offset) -
                            rows[i],
                        floats);
        }
    }
}

} // namespace

void correlate_pulses(const correlation_job& job)
{
    const lane_plan& plan = job.plan;
    const int size = plan.size, reach = job.taper_reach, span = job.lags + 2 * reach;
    const int longest_piece = size - span + 1;
    vcomplex *reference = lane_buffer(plan, 0), *echo = lane_buffer(plan, 1);
    // A lone piece is multiplied in place, which keeps a buffer out of the cache.
    vcomplex* sum = job.weights || job.length > longest_piece ? lane_buffer(plan, 2) : echo;
    float* gains = reinterpret_cast<float*>(lane_buffer(plan, 3));
    taper_spectrum(job, sum, gains);

    for (int pulse = 0; pulse < job.pulses; pulse += lanes) {
        const int used = job.pulses - pulse;
        const vfloat weight = job.weights ? load(job.weights + pulse) : splat(1);
        for (int start = 0; start < job.length; start += longest_piece) {
            const int piece = smaller(longest_piece, job.length - start);
            const cfloat* sent = job.reference + pulse * job.reference_step + start;
            const cfloat* received = job.echo + pulse * job.echo_step + start - reach;
            gather(sent, job.reference_step, used, piece, reference);
            split_in_quarters(plan, reference, piece);
            gather(received, job.echo_step, used, piece + span - 1, echo);
            for (int n = 0; job.conjugate_echo && n < piece + span - 1; n++)
                echo[n].im = -echo[n].im;
            split_in_quarters(plan, echo, piece + span - 1);
            const bool first = start == 0 && (pulse == 0 || !job.weights);
            const bool last = start + piece == job.length && !job.weights;
            // Beyond the cache, the processor cannot foresee so many short streams.
            const bool fetch =
                last && used >= 2 * lanes && job.pulses * job.echo_step > cached_samples;
            for (int begin = 0; begin < size; begin += size / 4) {
                transform_quarter<true>(plan, reference + begin);
                transform_quarter<true>(plan, echo + begin);
                for (int run = begin; run < begin + size / 4; run += line_samples) {
                    if (fetch)
                        prefetch_next(job, pulse, run);
                    for (int k = run; k < run + line_samples; k++) {
                        const vcomplex term =
                            times_conjugate(echo[k], reference[k]) * (weight * gains[k]);
                        sum[k] = first ? term : sum[k] + term;
                    }
                }
                if (last)
                    transform_quarter<false>(plan, sum + begin);
            }
        }
        if (job.weights)
            continue;
        join_quarters(plan, sum);
        for (int d = 0; d < job.lags; d++) {
            float* row = job.rows + d * job.row_step + pulse;
            store(row, sum[reach + d].re);
            store(row + padded(job.pulses), sum[reach + d].im);
        }
    }
    if (job.weights) {
        transform<false>(sum, size, plan.twiddles, 1);
        float* parts = reinterpret_cast<float*>(job.sums);
        for (int d = 0; d < job.lags; d++) {
            parts[2 * d] = lane_sum(sum[reach + d].re);
            parts[2 * d + 1] = lane_sum(sum[reach + d].im);
        }
    }
}

// Overlap-save, with consecutive blocks in the lanes.
void subtract_echoes(const subtraction_job& job)
{
    const lane_plan& plan = job.plan;
    const int size = plan.size, overlap = padded(job.taps), hop = size - overlap;
    cfloat *static_spectrum = job.tables, *mirror_spectrum = job.tables + size;
    const auto line_tables = [&](int line) { return job.tables + (2 + 3 * line) * size; };
    filter_spectrum(job, job.static_taps, static_spectrum);
    if (job.mirror_taps)
        filter_spectrum(job, job.mirror_taps, mirror_spectrum);
    for (int i = 0; i < job.line_count; i++) {
        filter_spectrum(job, job.lines[i].taps, line_tables(i));
        filter_spectrum(job, job.lines[i].slopes, line_tables(i) + size);
        for (int n = 0; n < hop; n++)
            line_tables(i)[2 * size + n] = phasor(job.lines[i].cycles * n);
    }

    vcomplex *sent = lane_buffer(plan, 0), *sum = lane_buffer(plan, 1);
    for (ptrdiff_t start = 0; start < job.count;) {
        // Whole blocks, or else the short last one alone.
        const int count = smaller<ptrdiff_t>(hop, job.count - start);
        const int used = smaller<ptrdiff_t>(lanes, (job.count - start) / count);
        const lane_blocks blocks{start, used, count, overlap, hop};
        gather(job.sent + start - overlap, hop, used, overlap + count, sent);
        for (int n = overlap + count; n < size; n++)
            sent[n] = vcomplex{};
        forward_fft(plan, sent);
        const bool more = start + 2 * lanes * ptrdiff_t(hop) <= job.count;
        synthesise(plan, sum, [&](int k) {
            for (int i = 0; more && k < hop && i < lanes; i += line_samples) {
                prefetch(job.echo + start + k * lanes + i);
                prefetch(job.sent + start + (hop + k) * lanes + i);
            }
            return sent[k] * in_every_lane(static_spectrum + k);
        });
        if (job.mirror_taps) {
            vcomplex* mirror = lane_buffer(plan, 2);
            synthesise(plan, mirror,
                       [&](int k) { return sent[k] * in_every_lane(mirror_spectrum + k); });
            for (int k = overlap; k < size; k++)
                sum[k] = sum[k] + vcomplex{mirror[k].re, -mirror[k].im};
        }
        for (int i = 0; i < job.line_count; i++)
            add_line_echo(job, blocks, job.lines[i].cycles, line_tables(i), sent, sum);
        scatter_subtract(job, blocks, sum);
        start += ptrdiff_t(used) * count;
    }
}

} // namespace gr::radcom::RADCOM_ISA
