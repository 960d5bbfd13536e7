// The MMSE estimate of two phases, with one block of samples in each lane.
//
// Model: left = j (h * (sent tx) + still rx) + noise, where tx and rx are the phases that the two
// synthesizers add. Given tx, the best rx is a tridiagonal solve. So rx is eliminated, and a few
// rounds of conjugate gradients find tx.
#include "core/dsp/interference.h"
#include "core/dsp/lane_fft.h"
#include "core/radar/kernels.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

// The tridiagonal matrix with -1 beside its diagonal, kept as the inverses of its pivots.
struct chain_matrix {
    vfloat* inverse_pivots;
    int size;

    template <class Diagonal>
    void factor(Diagonal diagonal)
    {
        vfloat last{};
        for (int n = 0; n < size; n++)
            inverse_pivots[n] = last = 1 / (diagonal(n) - last);
    }

    // Calls use(n, value) for each value of the solution, the last first.
    template <class Side, class Use>
    void solve(Side side, vfloat* work, Use use) const
    {
        vfloat carried{};
        for (int n = 0; n < size; n++)
            work[n] = carried = side(n) * inverse_pivots[n] + carried * inverse_pivots[n];
        carried = vfloat{};
        for (int n = size - 1; n >= 0; n--)
            use(n, carried = work[n] + inverse_pivots[n] * carried);
    }
};

// `Channels` is 0 where their number is known only at run time.
template <int Channels>
class phase_solver
{
public:
    explicit phase_solver(const phase_job& job) : d_job(job), d_size(job.plan.size) {}

    void run(int first_block)
    {
        const int used = vmin(lanes, d_job.blocks - first_block);
        load_blocks(first_block, used);
        fit_rx_alone(first_block + 2 * lanes <= d_job.blocks ? first_block + lanes : -1);
        for (int round = 0; round < d_job.rounds; round++) {
            choose_direction(round);
            step_along_direction();
        }
        for (int c = 0; c < channels(); c++)
            scatter(left(c) + d_job.head, d_job.kept,
                    d_job.channels[c].out + first_block * d_job.out_step, d_job.out_step, used);
    }

private:
    int channels() const { return Channels ? Channels : d_job.channel_count; }
    // The odd sizes keep the arrays out of each other's cache sets.
    vfloat* reals(int index) const
    {
        return reinterpret_cast<vfloat*>(d_job.plan.scratch) + ptrdiff_t(index) * (d_size + 3);
    }
    vcomplex* signal(int index) const { return reinterpret_cast<vcomplex*>(reals(6 + 2 * index)); }
    vcomplex* left(int c) const { return signal(1 + 3 * c); }
    vcomplex* still(int c) const { return signal(2 + 3 * c); }
    vcomplex* change(int c) const { return signal(3 + 3 * c); }
    float precision(int c) const { return d_job.channels[c].precision; }
    vfloat weight(int n) const { return d_weights[n / burst_run]; }

    template <class Term>
    vfloat over_channels(Term term) const
    {
        vfloat sum = term(0) * precision(0);
        for (int c = 1; c < channels(); c++)
            sum += term(c) * precision(c);
        return sum;
    }

    void load_blocks(int first_block, int used)
    {
        const ptrdiff_t start = first_block * d_job.step;
        for (int n = 0; n < d_size; n += burst_run) {
            const bool heard = n >= d_job.heard_from && n < d_job.heard_to;
            d_weights[n / burst_run] = splat(heard);
            for (int i = 0; heard && d_job.weights && i < used; i++)
                d_weights[n / burst_run][i] =
                    d_job.weights[(start + i * d_job.step + n) / burst_run];
        }
        if (d_job.rounds)
            gather(d_job.sent + start, d_job.step, used, d_size, d_sent);
        for (int c = 0; c < channels(); c++) {
            gather(d_job.channels[c].still + start, d_job.step, used, d_size, still(c));
            gather(d_job.channels[c].left + start, d_job.step, used, d_size, left(c));
            for (int n = 0; n < d_job.heard_from; n++)
                left(c)[n] = vcomplex{};
            for (int n = d_job.heard_to; n < d_size; n++)
                left(c)[n] = vcomplex{};
        }
    }

    // The pivots wait on each other, which leaves time to fetch the next blocks, if there are any.
    void fit_rx_alone(int next_block)
    {
        d_rx.factor([&](int n) {
            constexpr int line_samples = 8;
            const ptrdiff_t ahead = next_block * d_job.step + d_job.head + n * lanes;
            for (int c = 0; next_block >= 0 && n < d_job.kept && c < channels(); c++)
                for (int i = 0; i < lanes; i += line_samples) {
                    __builtin_prefetch(d_job.channels[c].still + ahead + i, 0, 2);
                    __builtin_prefetch(d_job.channels[c].left + ahead + i, 0, 2);
                }
            return 2 + d_job.pull +
                   weight(n) * over_channels([&](int c) { return squared(still(c)[n]); });
        });
        const auto in_quadrature = [&](int n) {
            return over_channels(
                [&](int c) { return times_conjugate(left(c)[n], still(c)[n]).im; });
        };
        d_rx.solve(in_quadrature, d_work, [&](int n, vfloat rx) {
            for (int c = 0; c < channels(); c++)
                left(c)[n] = minus_j(left(c)[n], still(c)[n] * (rx * weight(n)));
        });
    }

    void choose_direction(int round)
    {
        if (round == 0) {
            // Where the leakage is heard, rx follows tx, so that tx bears both priors.
            d_tx.factor([&](int n) {
                return 2 + d_job.pull + squared(d_sent[n]) * (d_job.far_precision / 2);
            });
            for (int n = 0; n < d_size; n++)
                d_prior_pull[n] = d_direction[n] = vfloat{};
        }
        for (int c = 0; c < channels(); c++) {
            for (int n = 0; n < d_size; n++)
                change(c)[n] = left(c)[n] * splat(precision(c));
            forward_fft(d_job.plan, change(c));
        }
        synthesise(d_job.plan, change(0), [&](int k) {
            vcomplex sum{};
            for (int c = 0; c < channels(); c++)
                sum = sum +
                      times_conjugate(change(c)[k], in_every_lane(d_job.channels[c].response + k));
            return sum;
        });
        const auto gradient = [&](int n) {
            return times_conjugate(change(0)[n], d_sent[n]).im - d_prior_pull[n];
        };
        vfloat descent = splat(tiny);
        d_tx.solve(gradient, d_work, [&](int n, vfloat smooth) {
            d_work[n] = smooth;
            descent += smooth * gradient(n);
        });
        const vfloat kept = round ? descent / d_descent : vfloat{};
        d_descent = descent;
        for (int n = 0; n < d_size; n++) {
            d_direction[n] = d_work[n] + kept * d_direction[n];
            change(0)[n] = d_sent[n] * d_direction[n];
        }
    }

    void step_along_direction()
    {
        forward_fft(d_job.plan, change(0));
        for (int c = channels() - 1; c >= 0; c--)
            synthesise(d_job.plan, change(c), [&](int k) {
                return change(0)[k] * in_every_lane(d_job.channels[c].response + k);
            });
        const auto in_phase = [&](int n) {
            return -weight(n) * over_channels([&](int c) {
                return times_conjugate(change(c)[n], still(c)[n]).re;
            });
        };
        vfloat curvature = splat(tiny), next_rx{}, next_tx{};
        d_rx.solve(in_phase, d_work, [&](int n, vfloat rx) {
            const vfloat tx = d_direction[n];
            for (int c = 0; c < channels(); c++)
                change(c)[n] = change(c)[n] + still(c)[n] * rx;
            curvature += weight(n) * over_channels([&](int c) { return squared(change(c)[n]); }) +
                         squared({rx - next_rx, tx - next_tx}) + d_job.pull * squared({rx, tx});
            next_rx = rx, next_tx = tx;
        });
        const vfloat step = d_descent / (curvature + squared({next_rx, next_tx}));
        vfloat last_tx{};
        for (int n = 0; n < d_size; n++) {
            const vfloat tx = d_direction[n],
                         beside = last_tx + (n + 1 < d_size ? d_direction[n + 1] : vfloat{});
            d_prior_pull[n] += step * ((2 + d_job.pull) * tx - beside);
            last_tx = tx;
            for (int c = 0; c < channels(); c++)
                left(c)[n] = minus_j(left(c)[n], change(c)[n] * (step * weight(n)));
        }
    }

    // Keeps a block of silence from dividing zero by zero.
    static constexpr float tiny = 1e-30f;

    const phase_job d_job;
    const int d_size;
    vfloat *const d_weights = reals(0), *const d_work = reals(1);
    vfloat *const d_direction = reals(2), *const d_prior_pull = reals(3);
    chain_matrix d_rx{reals(4), d_size}, d_tx{reals(5), d_size};
    vcomplex* const d_sent = signal(0);
    vfloat d_descent{};
};

template <int Channels>
void solve_blocks(const phase_job& job)
{
    phase_solver<Channels> solver(job);
    for (int block = 0; block < job.blocks; block += lanes)
        solver.run(block);
}

} // namespace

void remove_phase_noise(const phase_job& job)
{
    const int channels = job.channel_count;
    (channels == 1 ? solve_blocks<1> : channels == 2 ? solve_blocks<2> : solve_blocks<0>)(job);
}

} // namespace gr::radcom::RADCOM_ISA
