// Fast convolution: the matched filter, and the echoes of fitted filters.
#include "core/dsp/lane_fft.h"
#include "core/radar/kernels.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

constexpr int line_samples = 8;
void prefetch(const void* address) { __builtin_prefetch(address, 0, 2); }

constexpr ptrdiff_t cached_samples = 1 << 16;

// Fetches a few, from `index` on, of the cache lines that this group of pulses will write and that
// the next will read.
void prefetch_next(const correlation_job& job, int pulse, int index)
{
    const int offset = index / lanes * line_samples, first_lane = pulse + lanes + index % lanes;
    for (int i = 0; i < vmin(lanes, line_samples); i++) {
        if (offset < job.length)
            prefetch(job.reference + (first_lane + i) * job.reference_step + offset);
        prefetch(job.echo + (first_lane + i) * job.echo_step + job.taper_reach + offset);
    }
    for (int d = index / 2; d < vmin(index / 2 + line_samples / 2, job.lags); d++) {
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
            const int piece = vmin(longest_piece, job.length - start);
            const cfloat* sent = job.reference + pulse * job.reference_step + start;
            const cfloat* received = job.echo + pulse * job.echo_step + start - reach;
            gather(sent, job.reference_step, used, piece, reference);
            split_in_quarters(plan, reference, piece);
            gather(received, job.echo_step, used, piece + span - 1, echo);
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
            const float gain = job.row_gains ? job.row_gains[d] : 1;
            store(row, sum[reach + d].re * gain);
            store(row + padded(job.pulses), sum[reach + d].im * gain);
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

void filter_response(const lane_plan& plan, const cfloat* taps, int count, int first_lag,
                     cfloat* response)
{
    vcomplex* x = lane_buffer(plan, 0);
    for (int n = 0; n < plan.size; n++)
        x[(n + first_lag) & (plan.size - 1)] =
            n < count ? in_every_lane(taps + n) * splat(1.f / plan.size) : vcomplex{};
    forward_fft(plan, x);
    float* parts = reinterpret_cast<float*>(response);
    for (int k = 0; k < plan.size; k++)
        parts[2 * k] = x[k].re[0], parts[2 * k + 1] = x[k].im[0];
}

// Overlap-save, with consecutive blocks in the lanes.
void filter_stream(const filter_job& job)
{
    const lane_plan& plan = job.plan;
    const int overlap = padded(job.taps), hop = plan.size - overlap;
    vcomplex* x = lane_buffer(plan, 0);
    for (ptrdiff_t start = 0; start < job.count; start += ptrdiff_t(lanes) * hop) {
        const int used = vmin<ptrdiff_t>(lanes, (job.count - start + hop - 1) / hop);
        gather(job.in + start - overlap, hop, used, plan.size, x);
        forward_fft(plan, x);
        const bool more = start + 2 * lanes * ptrdiff_t(hop) <= job.count;
        synthesise(plan, x, [&](int k) {
            for (int i = 0; more && k < hop && i < lanes; i += line_samples) {
                prefetch(job.out + start + k * lanes + i);
                prefetch(job.in + start + (hop + k) * lanes + i);
            }
            return x[k] * in_every_lane(job.response + k);
        });
        scatter(x + overlap, hop, job.out + start, hop, used);
    }
}

} // namespace gr::radcom::RADCOM_ISA
