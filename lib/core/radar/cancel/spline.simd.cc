#include "core/dsp/lane_fft.h"
#include "core/radar/cancel/spline_kernels.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

vcomplex cells_at(const row_block& rows, int row, int column)
{
    const float* place = rows.first + row * rows.step + column;
    return {load(place), load(place + padded(rows.columns))};
}

void put_cells(const row_block& rows, int row, int column, vcomplex cells)
{
    float* place = rows.first + row * rows.step + column;
    store(place, cells.re), store(place + padded(rows.columns), cells.im);
}

// `lanes` columns, with consecutive rows in the lanes.
[[gnu::always_inline]] inline void load_tile(const row_block& rows, int row, int column,
                                             vcomplex* tile)
{
    for (int part = 0; part < 2; part++) {
        const float* from = rows.first + row * rows.step + column + part * padded(rows.columns);
        vfloat values[lanes];
#pragma GCC unroll 16
        for (int i = 0; i < lanes; i++)
            values[i] = row + i < rows.count ? load(from + i * rows.step) : vfloat{};
        transpose(values);
#pragma GCC unroll 16
        for (int i = 0; i < lanes; i++)
            (part ? tile[i].im : tile[i].re) = values[i];
    }
}

[[gnu::always_inline]] inline void put_tile(const row_block& rows, int row, int column,
                                            const vcomplex* tile)
{
    for (int part = 0; part < 2; part++) {
        float* to = rows.first + row * rows.step + column + part * padded(rows.columns);
        vfloat values[lanes];
#pragma GCC unroll 16
        for (int i = 0; i < lanes; i++)
            values[i] = part ? tile[i].im : tile[i].re;
        transpose(values);
#pragma GCC unroll 16
        for (int i = 0; i < lanes; i++)
            if (row + i < rows.count)
                store(to + i * rows.step, values[i]);
    }
}

// The four splines that reach each pulse between two knots.
struct spline_table {
    float values[knot_spacing][4];
    spline_table()
    {
        for (int pulse = 0; pulse < knot_spacing; pulse++)
            for (int k = 0; k < 4; k++)
                values[pulse][k] = cubic_spline(float(pulse) / knot_spacing + 1 - k);
    }
};

// Iterative hard thresholding (Blumensath and Davies, 2009), with one delay in each lane. Since
// the knots past the interval's end and those in blanked gaps have no data, the fit fills them in.
class sparse_fitter
{
public:
    explicit sparse_fitter(const sparse_fit_job& job) : d_job(job), d_size(job.plan.size) {}

    void run(int column)
    {
        for (int k = 0; k < d_size; k++)
            d_cells[k] = d_job.resume ? cells_at(d_job.cells, k, column) : vcomplex{};
        for (int k = 0; k < d_size; k++)
            d_steps[k] = vcomplex{};
        if (d_job.resume)
            evaluate();
        for (int round = 0; round < (d_job.choose ? most_rounds : refit_rounds); round++) {
            transform_misfit(column, round > 0 || d_job.resume);
            const bool more = d_job.choose ? step_and_choose(column) : step_old_cells();
            evaluate();
            if (!more)
                break;
        }
        for (int k = 0; k < d_job.fit.count; k++)
            put_cells(d_job.fit, k, column, d_spline[k]);
        for (int k = 0; d_job.cells.first && k < d_size; k++)
            put_cells(d_job.cells, k, column, d_cells[k]);
    }

private:
    // A round gains 3 to 6 dB.
    static constexpr int most_rounds = 48, refit_rounds = 2;

    void evaluate()
    {
        synthesise(d_job.plan, d_spline, [&](int cell) {
            return d_cells[cell] * splat(d_job.whitening[cell] * d_job.step_size);
        });
    }

    void transform_misfit(int column, bool has_fit)
    {
        const int knots = d_job.sums.count;
        for (int k = 0; k < knots; k++) {
            vcomplex misfit = cells_at(d_job.sums, k, column);
            const float* overlap = d_job.overlap + k * (2 * knot_reach + 1) + knot_reach;
            if (has_fit)
#pragma GCC unroll 7
                for (int d = -knot_reach; d <= knot_reach; d++)
                    misfit = misfit - d_spline[(k + d) & (d_size - 1)] * splat(overlap[d]);
            d_misfit[k] = misfit;
        }
        for (int k = knots; k < d_size; k++)
            d_misfit[k] = vcomplex{};
        forward_fft(d_job.plan, d_misfit);
    }

    bool step_old_cells()
    {
        for (int cell = 0; cell < d_size; cell++)
            d_cells[cell] = d_cells[cell] + d_misfit[cell] * (squared(d_cells[cell]) > 0
                                                                  ? splat(d_job.whitening[cell])
                                                                  : vfloat{});
        return true;
    }

    // Returns whether the misfit still stood clear of the noise anywhere.
    bool step_and_choose(int column)
    {
        // The noise is the geometric mean of the free cells; a float's bits are nearly its
        // logarithm.
        vfloat logs[noise_zones]{}, free[noise_zones]{}, peak{}, noise[noise_zones];
        for (int cell = 0; cell < d_size; cell++) {
            if (d_job.whitening[cell] == 0)
                continue;
            const vfloat power =
                squared(d_misfit[cell] = d_misfit[cell] * splat(d_job.whitening[cell]));
            const vfloat is_free = squared(d_cells[cell]) > 0 ? vfloat{} : splat(1);
            logs[d_job.zones[cell]] += is_free * __builtin_convertvector((vint)power, vfloat);
            free[d_job.zones[cell]] += is_free;
            peak = vmax(peak, power);
        }
        // Each zone is at least as noisy as those further from zero Doppler.
        constexpr float mean_over_geometric = 1.781f;
        vfloat level = splat(d_job.least_noise), outer_logs{}, outer_free{};
        for (int zone = noise_zones - 1; zone >= 0; zone--) {
            // Where few cells are free, a few more of the next zone's steady the mean.
            constexpr float borrowed = 4;
            const vfloat count = free[zone] + outer_free;
            const vfloat mean = (logs[zone] + outer_logs) / vmax(count, splat(1));
            noise[zone] = level =
                vmax(level, (vfloat) __builtin_convertvector(mean, vint) * mean_over_geometric);
            outer_free = vmin(count, splat(borrowed)), outer_logs = mean * outer_free;
        }

        const vfloat threshold = load(d_job.thresholds + column);
        vfloat clear[noise_zones], taken{};
        for (int zone = 0; zone < noise_zones; zone++) {
            const int place = zone * padded(d_job.sums.columns) + column;
            store(d_job.noise + place, noise[zone]);
            clear[zone] = d_job.margins
                              ? threshold * noise[noise_zones - 1] + load(d_job.margins + place)
                              : threshold * noise[zone];
        }
        vint unsettled{};
        for (int cell = 0; cell < d_size; cell++) {
            if (d_job.whitening[cell] == 0)
                continue;
            const vfloat least = clear[d_job.zones[cell]];
            const vint was_taken = squared(d_cells[cell]) > 0;
            const vcomplex step = d_misfit[cell] + d_steps[cell] * splat(d_job.momentum);
            const vcomplex value = d_cells[cell] + step;
            // The static fit's own error is at every delay, so the mean is always taken.
            vint keep = squared(value) > (cell ? vmax(least, peak * d_job.sidelobe) : vfloat{});
            if (d_job.resume)
                keep |= was_taken;
            d_cells[cell] = {keep ? value.re : vfloat{}, keep ? value.im : vfloat{}};
            d_steps[cell] = step * (keep & was_taken ? splat(1) : vfloat{});
            taken += keep ? splat(1) : vfloat{};
            unsettled |= squared(d_misfit[cell]) > 2 * least;
        }
        store(d_job.taken + column, taken);
        return any(unsettled);
    }

    const sparse_fit_job d_job;
    const int d_size;
    vcomplex *const d_spline = lane_buffer(d_job.plan, 0), *const d_misfit =
                                                               lane_buffer(d_job.plan, 1);
    vcomplex* const d_cells = lane_buffer(d_job.plan, 2);
    vcomplex* const d_steps = lane_buffer(d_job.plan, 3);
};

// The spectra of `Count` consecutive knots, mixed for each lane's own time.
template <int Count>
struct knot_mixer {
    const cfloat* spectra[Count];
    vfloat weights[Count];

    vcomplex operator()(int bin) const
    {
        vcomplex sum = in_every_lane(spectra[0] + bin) * weights[0];
#pragma GCC unroll 8
        for (int k = 1; k < Count; k++)
            sum = sum + in_every_lane(spectra[k] + bin) * weights[k];
        return sum;
    }
};

} // namespace

void sum_into_knots(const row_block& profiles, const cfloat* factors, const row_block& knots,
                    float* energies)
{
    const spline_table splines;
    for (int row = 0; row < profiles.count; row += lanes) {
        vcomplex sums[4]{};
        vfloat energy{};
        int knot = 0, place = 0;
        const auto finish_knot = [&] {
            put_cells(knots, knot++, row, sums[0]);
            sums[0] = sums[1], sums[1] = sums[2], sums[2] = sums[3], sums[3] = vcomplex{};
        };
        finish_knot();
        for (int pulse = 0; pulse < profiles.columns; pulse += lanes) {
            vcomplex tile[lanes];
            load_tile(profiles, row, pulse, tile);
            // The processor cannot foresee so many streams, but the next rows are one long one.
            const float* next = profiles.first + (row + lanes) * profiles.step + 2 * lanes * pulse;
            for (int i = 0; row + 2 * lanes <= profiles.count && i < 2 * lanes * lanes; i += 16)
                __builtin_prefetch(next + i, 0, 2);
            for (int i = 0; i < vmin(lanes, profiles.columns - pulse); i++) {
                const vcomplex value =
                    factors ? times_conjugate(tile[i], in_every_lane(factors + pulse + i))
                            : tile[i];
                energy += squared(value);
#pragma GCC unroll 4
                for (int k = 0; k < 4; k++)
                    sums[k] = sums[k] + value * splat(splines.values[place][k]);
                if (++place == knot_spacing)
                    place = 0, finish_knot();
            }
        }
        while (knot < knots.count)
            finish_knot();
        store(energies + row, energy);
    }
}

void add_spline(const row_block& knots, const cfloat* factors, const row_block& profiles)
{
    // With consecutive pulses in the lanes, as the profiles have them.
    constexpr int reached = (lanes - 2) / knot_spacing + 5, rows_at_once = 8;
    const int width = padded(knots.columns);
    for (int first = 0; first < profiles.count; first += rows_at_once)
        for (int pulse = 0; pulse < profiles.columns; pulse += lanes) {
            const int knot = pulse / knot_spacing + first_pulse_knot - 1;
            const vfloat time = ramp(pulse % knot_spacing, 1) / knot_spacing + 1;
            vfloat weights[reached];
            const float* values[reached];
#pragma GCC unroll 8
            for (int k = 0; k < reached; k++) {
                weights[k] = cubic_spline(time - float(k));
                values[k] = knots.first + vmin(knot + k, knots.count - 1) * knots.step;
            }
            vcomplex factor{splat(1), {}};
            if (factors) {
                const vfloat low = load(factors + pulse), high = load(factors + pulse + lanes / 2);
                factor = {real_parts(low, high), imag_parts(low, high)};
            }
            for (int row = first; row < vmin(first + rows_at_once, profiles.count); row++) {
                vcomplex sum{};
#pragma GCC unroll 8
                for (int k = 0; k < reached; k++)
                    sum = sum + vcomplex{splat(values[k][row]), splat(values[k][width + row])} *
                                    weights[k];
                put_cells(profiles, row, pulse, cells_at(profiles, row, pulse) + sum * factor);
            }
        }
}

void fit_sparsely(const sparse_fit_job& job)
{
    sparse_fitter fitter(job);
    for (int column = job.first_column / lanes * lanes; column < job.end_column; column += lanes)
        fitter.run(column);
}

void filter_rows(const row_filter_job& job)
{
    const int size = job.plan.size, columns = job.rows.columns;
    vcomplex *x = lane_buffer(job.plan, 0), *spectrum = lane_buffer(job.plan, 1);
    for (int row = 0; row < job.rows.count; row += lanes) {
        for (int n = 0; n < job.lead; n++)
            x[n] = vcomplex{};
        for (int column = 0; column < columns; column += lanes)
            load_tile(job.rows, row, column, x + job.lead + column);
        for (int n = job.lead + columns; n < size; n++)
            x[n] = vcomplex{};
        forward_fft(job.plan, x);
        if (job.spectra) {
            for (int k = 0; k < size; k++)
                spectrum[k] = x[k] * splat(job.spectrum_gains[k]);
            scatter(spectrum, size, job.spectra + ptrdiff_t(row) * size, size,
                    job.rows.count - row);
        }
        synthesise(job.plan, x, [&](int k) { return x[k] * splat(job.gains[k]); });
        for (int column = 0; column < columns; column += lanes)
            put_tile(job.rows, row, column, x + job.lead + column);
    }
}

// Overlap-add, with consecutive pulses in the lanes.
void add_spline_echoes(const spline_echo_job& job)
{
    const lane_plan& plan = job.plan;
    constexpr int reached = (lanes - 1) / knot_spacing + 5;
    vcomplex *sent = lane_buffer(plan, 0), *ramped = lane_buffer(plan, 1);
    vcomplex *turns = lane_buffer(plan, 2), lane_turns{};
    const float middle = (job.length - 1) / 2.f;
    for (int n = 0; job.cycles && n < job.length; n++) {
        const cfloat turn = phasor(job.cycles * (n - middle));
        turns[n] = in_every_lane(&turn);
    }

    for (int pulse = 0; pulse < job.pulses; pulse += lanes) {
        const int used = vmin(lanes, job.pulses - pulse);
        const ptrdiff_t start = pulse * job.period;
        const double last = job.knots - 2, at = job.first_knot + double(pulse) / knot_spacing;
        const int knot = int(vmin(vmax(at, 1.0), last)) - 1;
        const vfloat time =
            vmin(vmax(ramp(at - knot, 1.f / knot_spacing), splat(1.f - knot)), splat(last - knot));
        knot_mixer<reached> value, slope;
        for (int k = 0; k < reached; k++) {
            value.spectra[k] = slope.spectra[k] =
                job.spectra + ptrdiff_t(vmin(knot + k, job.knots - 1)) * plan.size;
            const vfloat distance = time - float(k);
            constexpr float half_pulse = 0.5f / knot_spacing;
            value.weights[k] = cubic_spline(distance);
            slope.weights[k] =
                cubic_spline(distance + half_pulse) - cubic_spline(distance - half_pulse);
        }

        gather(job.sent + start, job.period, used, job.length, sent);
        if (job.cycles) {
            for (int lane = 0; lane < lanes; lane++) {
                const cfloat turn =
                    phasor(job.cycles * (job.first_time + start + lane * job.period));
                const vcomplex parts = in_every_lane(&turn);
                lane_turns.re[lane] = parts.re[0], lane_turns.im[lane] = parts.im[0];
            }
            for (int n = 0; n < job.length; n++)
                sent[n] = sent[n] * (turns[n] * lane_turns);
        }
        if (job.with_slope) {
            for (int n = 0; n < job.length; n++)
                ramped[n] = sent[n] * splat((n - middle) / job.period);
            split_in_quarters(plan, ramped, job.length);
        }
        split_in_quarters(plan, sent, job.length);
        const bool more = pulse + 2 * lanes <= job.pulses;
        for (int begin = 0; begin < plan.size; begin += plan.size / 4) {
            transform_quarter<true>(plan, sent + begin);
            for (int k = begin; k < begin + plan.size / 4; k++) {
                // Beyond the cache, the processor cannot foresee so many short streams.
                constexpr int line_samples = 8;
                const ptrdiff_t ahead = start + k % lanes * job.period + k / lanes * line_samples;
                if (more) {
                    __builtin_prefetch(job.out + ahead + job.period, 0, 2);
                    __builtin_prefetch(job.sent + ahead + lanes * job.period, 0, 2);
                }
                sent[k] = sent[k] * value(k);
            }
            if (job.with_slope) {
                transform_quarter<true>(plan, ramped + begin);
                for (int k = begin; k < begin + plan.size / 4; k++)
                    sent[k] = sent[k] + ramped[k] * slope(k);
            }
            transform_quarter<false>(plan, sent + begin);
        }
        join_quarters(plan, sent);
        scatter(sent, plan.size, job.out + start, job.period, used,
                [](cfloat* place, vfloat echo) { store(place, load(place) + echo); });
    }
}

} // namespace gr::radcom::RADCOM_ISA
