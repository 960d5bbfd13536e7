#include "core/link/channel_tracker.h"
#include "core/link/pair_vectors.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

// The random walks per pulse, over a tap's power. Its value's is phase noise of 0.6 degree. Its
// slope's is slow fading, and a share of the pace that is enough for 0.1 radian a pulse.
constexpr float value_walk = 2e-4f;
constexpr float slope_walk = 2e-6f;
constexpr float slope_walk_by_pace = 0.1f;
// A tap that passes through zero has a level of at least its change in ten pulses.
constexpr float swing_by_speed = 100.0f;
// A tap's level outlasts a fade by some 30 pulses, and lends this share to those coupled to it.
constexpr float level_kept = 0.97f;
constexpr float level_lent = 0.3f;
// A tap that does not stand out from its own doubt fades by up to this share a pulse, but a walk
// of this share of the noise keeps it listening.
constexpr float fading = 0.05f;
constexpr float least_walk = 1e-4f;

// The errors' mean has a fifteenth of their variance, and noise is seldom six times that. What is
// beyond goes to the doubt of the value, and over seven pulses squared to that of the slope.
constexpr float bias_rate = 1.0f / 8;
constexpr float bias_threshold = 0.4f;
constexpr float bias_to_slope = 0.02f;

// More rounds of Jacobi's iteration gain nothing that can be measured.
constexpr int solving_rounds = 2;
// A tap is seen in its own error and, as much again, in those of its neighbours.
constexpr float errors_per_tap = 2.0f;

// The sum over the couplings of their size times the array at the coupled taps.
RADCOM_INLINE vfloat around(const tap_update& update, const cfloat* at)
{
    vfloat sum{};
    for (int i = 0; i < update.coupling_count; ++i) {
        const tap_coupling& one = update.couplings[i];
        sum += one.size * (load(at - one.lag) + load(at + one.lag));
    }
    return sum;
}

struct tap_range {
    int first, end;
};

// Updates the mean errors, and returns the taps that are worth more work. Most are sure to be
// empty.
RADCOM_INLINE tap_range live_taps(const tap_filters& f, const tap_update& update)
{
    int first = f.count, end = 0;
    for (int i = 0; i < f.count; i += pairs_per_vector) {
        vfloat bias = load(f.bias + i);
        if (update.errors)
            store(f.bias + i, bias += (load(update.errors + i) - bias) * bias_rate);
        if (any((load(f.doubt + i) + load(f.level + i) > update.empty) |
                (norms(bias) > bias_threshold * update.noise)))
            first = vmin(first, i), end = i + pairs_per_vector;
    }
    return {first, end};
}

// With R the pulse's autocorrelation and P the doubts, solves (R P + noise) solved = errors.
RADCOM_INLINE void solve(const tap_filters& f, const tap_update& update, int first, int end)
{
    for (int i = first; i < end; i += pairs_per_vector) {
        const vfloat total = load(f.doubt + i) + around(update, f.doubt + i) + update.noise;
        store(f.inverse_total + i, 1.0f / total);
        store(f.solved + i, load(update.errors + i) * load(f.inverse_total + i));
    }
    for (int round = 0; update.coupling_count && round < solving_rounds; ++round) {
        for (int i = first; i < end; i += pairs_per_vector)
            store(f.change + i, load(f.solved + i) * load(f.doubt + i));
        for (int i = first; i < end; i += pairs_per_vector) {
            const vfloat solved = load(f.solved + i);
            vfloat left = load(update.errors + i) - load(f.change + i) - update.noise * solved;
            for (int c = 0; c < update.coupling_count; ++c) {
                const tap_coupling& one = update.couplings[c];
                const vfloat earlier = load(f.change + i - one.lag);
                const vfloat later = load(f.change + i + one.lag);
                left -= one.value.real() * (earlier + later) +
                        one.value.imag() * times_j(earlier - later);
            }
            store(f.solved + i, solved + left * load(f.inverse_total + i));
        }
    }
}

} // namespace

tap_sums advance_taps(const tap_filters& filters, const tap_update& given)
{
    const tap_filters f = filters;
    const tap_update update = given;
    const auto [first, end] = live_taps(f, update);
    for (int i = 0; i < f.count; i += pairs_per_vector)
        if (i < first || i >= end)
            store(f.value + i, vfloat{}), store(f.slope + i, vfloat{}),
                store(f.change + i, vfloat{});
    if (update.errors)
        solve(f, update, first, end);
    for (int i = first; i < end; i += pairs_per_vector)
        store(f.change + i, load(f.level + i) + level_lent * around(update, f.level + i));

    vfloat energy{}, speed{}, doubts{}, spin{}, moved{};
    for (int i = first; i < end; i += pairs_per_vector) {
        const vfloat before = load(f.value + i);
        vfloat value = before, slope = load(f.slope + i), doubt = load(f.doubt + i);
        vfloat covariance = load(f.covariance + i), slope_doubt = load(f.slope_doubt + i);
        if (update.errors) {
            const vfloat solved = load(f.solved + i), inverse = load(f.inverse_total + i);
            value += doubt * solved;
            slope += covariance * solved;

            const vfloat surprise =
                vmax(norms(load(f.bias + i)) - bias_threshold / inverse, vfloat{});

            const vfloat learned =
                vmin(errors_per_tap * doubt * inverse, vmax(1 - update.noise * inverse, vfloat{}));
            slope_doubt +=
                bias_to_slope * surprise - learned * covariance * (covariance / (doubt + 1e-30f));
            covariance *= 1 - learned;
            doubt = doubt * (1 - learned) + surprise;
        }
        slope -= update.turn * times_j(value) + update.pace * value;

        const vfloat power = norms(value), swing = vmax(power, norms(slope) * swing_by_speed);
        const vfloat level = vmax(swing, load(f.change + i));
        const vfloat kept = 1 - fading * doubt / (doubt + level + 1e-30f), kept2 = kept * kept;
        value = (value + slope) * kept;
        slope *= kept;
        doubt = (doubt + 2 * covariance + slope_doubt) * kept2 + value_walk * power +
                least_walk * update.noise;
        const vfloat walk = (slope_walk + slope_walk_by_pace * update.pace) * level;
        store(f.value + i, value);
        store(f.slope + i, slope);
        store(f.level + i, vmax(swing, load(f.level + i) * level_kept));
        store(f.doubt + i, doubt);
        store(f.covariance + i, (covariance + slope_doubt) * kept2);
        // The floor keeps the arithmetic clear of subnormal numbers, which are slow.
        store(f.slope_doubt + i, vmax(slope_doubt * kept2 + walk, splat(1e-18f)));
        energy += value * value;
        speed += slope * slope;
        doubts += doubt;
        spin += value * swapped(slope);
        moved += before * swapped(value);
    }
    return {total(energy), total(speed), total(doubts) / 2, total_turn(spin), total_turn(moved)};
}

} // namespace gr::radcom::RADCOM_ISA
