// Fast convolution: the matched filter, and the subtraction of fitted echoes.
#include "core/radar/lane_fft.h"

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

// Subtracts `count` samples of lane i at start + i step, for the lanes below `used`.
void scatter_subtract(const subtraction_job& job, const vcomplex* x, int used, int count,
                      ptrdiff_t start, ptrdiff_t step)
{
    for (int n = 0; n < count; n += lanes / 2) {
        vfloat rows[lanes];
#pragma GCC unroll 8
        for (int i = 0; i < lanes / 2; i++)
            rows[2 * i] = x[n + i].re, rows[2 * i + 1] = x[n + i].im;
        transpose(rows);
        const int floats = 2 * (count - n);
        for (int i = 0; i < used; i++) {
            const ptrdiff_t at = start + i * step + n;
            store_first(job.residual + at, load_first(job.echo + at, floats) * job.scale - rows[i],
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
            split_in_quarters(plan, echo, piece + span - 1);
            const bool first = start == 0 && (pulse == 0 || !job.weights);
            const bool last = start + piece == job.length && !job.weights;
            for (int begin = 0; begin < size; begin += size / 4) {
                transform_quarter<true>(plan, reference + begin);
                transform_quarter<true>(plan, echo + begin);
                for (int k = begin; k < begin + size / 4; k++) {
                    // The processor cannot foresee so many short streams.
                    const int lane = lanes + k % lanes, offset = k / lanes * line_samples;
                    if (lane < used && offset < piece)
                        prefetch(sent + lane * job.reference_step + offset);
                    if (lane < used)
                        prefetch(received + lane * job.echo_step + 2 * reach + offset);
                    if (last && k < 2 * job.lags)
                        prefetch(job.rows + k / 2 * job.row_step + k % 2 * padded(job.pulses) +
                                 pulse);
                    const vcomplex term =
                        times_conjugate(echo[k], reference[k]) * (weight * gains[k]);
                    sum[k] = first ? term : sum[k] + term;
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
        inverse_fft(plan, sum);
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
    const auto table = [&](int model, int which) {
        return job.spectra + (3 * model + which) * size;
    };
    for (int m = 0; m < job.model_count; m++) {
        const echo_model& model = job.models[m];
        filter_spectrum(job, model.taps, table(m, 0));
        if (!model.slopes)
            continue;
        filter_spectrum(job, model.slopes, table(m, 1));
        for (int n = 0; n < hop; n++)
            table(m, 2)[n] = phasor(model.cycles * n);
    }

    vcomplex *sent = lane_buffer(plan, 0), *sum = lane_buffer(plan, 1);
    vcomplex* moving = lane_buffer(plan, 2);
    for (ptrdiff_t start = 0; start < job.count;) {
        // Whole blocks, or else the short last one alone.
        const int count = smaller<ptrdiff_t>(hop, job.count - start);
        const int used = smaller<ptrdiff_t>(lanes, (job.count - start) / count);
        gather(job.sent + start - overlap, hop, used, overlap + count, sent);
        split_in_quarters(plan, sent, overlap + count);
        const bool more = start + 2 * lanes * ptrdiff_t(hop) <= job.count;
        for (int begin = 0; begin < size; begin += size / 4) {
            transform_quarter<true>(plan, sent + begin);
            for (int k = begin; k < begin + size / 4; k++) {
                for (int i = 0; more && k < hop && i < lanes; i += line_samples) {
                    prefetch(job.echo + start + k * lanes + i);
                    prefetch(job.sent + start + (hop + k) * lanes + i);
                }
                sum[k] = sent[k] * in_every_lane(table(0, 0) + k);
            }
            transform_quarter<false>(plan, sum + begin);
        }
        join_quarters(plan, sum);
        for (int m = 1; m < job.model_count; m++) {
            vcomplex turn{};
            vfloat time{};
            for (int i = 0; i < used; i++) {
                const double sample = start + ptrdiff_t(i) * hop - job.origin;
                const cfloat value = phasor(job.models[m].cycles * sample);
                turn.re[i] = in_every_lane(&value).re[0], turn.im[i] = in_every_lane(&value).im[0];
                // The slope is small, and a block is short: one time serves all of it.
                time[i] = (sample + count / 2) / job.duration;
            }
            for (int begin = 0; begin < size; begin += size / 4) {
                for (int k = begin; k < begin + size / 4; k++)
                    moving[k] = sent[k] * (in_every_lane(table(m, 0) + k) +
                                           in_every_lane(table(m, 1) + k) * time);
                transform_quarter<false>(plan, moving + begin);
            }
            join_quarters(plan, moving);
            for (int n = 0, k = overlap; n < count; n++, k++)
                sum[k] = sum[k] + moving[k] * (turn * in_every_lane(table(m, 2) + n));
        }
        scatter_subtract(job, sum + overlap, used, count, start, hop);
        start += ptrdiff_t(used) * count;
    }
}

} // namespace gr::radcom::RADCOM_ISA
