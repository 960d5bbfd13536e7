#include "core/link/acquisition.h"

#include "core/dsp/peak.h"
#include "core/waveform/correlator.h"
#include "core/waveform/modulator.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::radcom
{
namespace
{

// How far, in cycles per subpulse, the carrier read from half subpulses can be off. With
// spaced tones, an echo that fills only the second half turns all tones alike, and so it is more.
constexpr double coarse_carrier_error = 0.12, spaced_carrier_error = 0.3;
constexpr int max_carrier_aliases = 64;
constexpr double max_clock_offset = 2.5 * typical_clock_offset;

double sinc(double x) { return x == 0 ? 1 : std::sin(two_pi / 2 * x) / (two_pi / 2 * x); }

// The whole number in [-reach, reach] with the highest score.
template <class Score>
int best_of(int reach, Score score)
{
    int best = 0;
    double highest = 0;
    for (int trial = -reach; trial <= reach && reach > 0; ++trial)
        if (const double value = score(trial); value > highest) {
            highest = value;
            best = trial;
        }
    return best;
}

} // namespace

acquisition::acquisition(const waveform& shape, int period, int antennas,
                         const byte_string& preamble)
    : d_shape(shape), d_period(period), d_antennas(antennas),
      d_pulses(preamble.size() / shape.bytes_per_symbol()), d_reader(shape),
      d_conjugate(size_t(d_pulses) * shape.samples_per_pulse()),
      d_received(shape.samples_per_pulse()), d_channel(antennas * shape.tones())
{
    const modulator source(shape);
    const int tones = shape.tones(), length = shape.samples_per_pulse();
    for (int pulse = 0; pulse < d_pulses; ++pulse) {
        const uint8_t* symbol = &preamble[pulse * shape.bytes_per_symbol()];
        source.render(symbol, 1, 0, length, &d_conjugate[size_t(pulse) * length]);
        for (int antenna = 0; antenna < antennas; ++antenna)
            for (int subpulse = 0; subpulse < tones; ++subpulse) {
                const double within = (subpulse - 0.5 * (tones - 1)) * shape.samples_per_subpulse();
                d_cells.push_back({antenna * tones + symbol[subpulse],
                                   double(pulse) * period + within,
                                   d_reader.tone_offset(symbol[subpulse]), 0});
            }
    }
    for (cfloat& sample : d_conjugate)
        sample = std::conj(sample);
}

// Fills the cells. Returns the carrier slope left, from the turn between the halves of each
// subpulse: rough, but with no aliases nearby.
double acquisition::measure(const sample_history& history, const alignment& first)
{
    const int length = d_shape.samples_per_subpulse();
    alignment where = first;
    auto next = d_cells.begin();
    cdouble turn = 0;
    for (int pulse = 0; pulse < d_pulses; ++pulse, where.next_pulse(d_period))
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            d_reader.read(history, antenna, where, 0, d_received.size(), d_received.data());
            RADCOM_SIMD(weigh_bins)(d_received.data(), 1, &d_conjugate[pulse * d_received.size()],
                                    d_received.size(), false, d_received.data());
            for (size_t start = 0; start < d_received.size(); start += length) {
                const cfloat *first = &d_received[start], *middle = first + length / 2;
                const cdouble early = std::accumulate(first, middle, cfloat{});
                const cdouble late = std::accumulate(middle, first + length, cfloat{});
                turn += late * std::conj(early);
                (next++)->value = (early + late) / double(length);
            }
        }
    fit_channel();
    return std::arg(turn) / (two_pi * 0.5 * length);
}

// Averages the cells into the channel, as if the slopes were higher by so much. Returns its energy.
double acquisition::fit_channel(double carrier_slope, double delay_slope)
{
    std::fill(d_channel.begin(), d_channel.end(), 0);
    for (const cell& one : d_cells) {
        const double cycles = (carrier_slope - delay_slope * one.tone_offset) * one.time;
        d_channel[one.path] += cycles == 0 ? one.value : one.value * cdouble(phasor(-cycles));
    }
    double energy = 0;
    for (cdouble& gain : d_channel)
        energy += std::norm(gain /= d_pulses);
    return energy;
}

double acquisition::noise() const
{
    double residual = 0;
    for (const cell& one : d_cells)
        residual += std::norm(one.value - d_channel[one.path]);
    return residual / (d_cells.size() - d_channel.size());
}

// Changes the slopes; the delay keeps its value at the middle of the preamble, where it was found.
void acquisition::correct(alignment& where, double carrier_slope, double delay_slope) const
{
    where.carrier.slope += carrier_slope;
    where.delay.slope += delay_slope;
    where.delay.value -= delay_slope * 0.5 * (d_pulses - 1) * d_period;
}

// Per tone, the mean product of a pair's second pulse and the conjugate of its first.
std::vector<cdouble> acquisition::pair_turns(int first_pulse, int end_pulse) const
{
    const size_t per_pulse = d_channel.size();
    std::vector<cdouble> turns(d_shape.tones());
    for (int pulse = first_pulse; pulse < end_pulse; pulse += 2)
        for (size_t i = pulse * per_pulse; i < (pulse + 1) * per_pulse; ++i)
            turns[d_cells[i].path % turns.size()] += d_cells[i + per_pulse].value *
                                                     std::conj(d_cells[i].value) *
                                                     (2.0 / (end_pulse - first_pulse));
    return turns;
}

double acquisition::continuation(const sample_history& history, int64_t start, int pulses)
{
    alignment where;
    where.start = start;
    measure(history, where);
    const auto early = pair_turns(0, pulses), late = pair_turns(pulses, d_pulses);
    double match = 0, energy = 1e-300;
    for (size_t tone = 0; tone < early.size(); ++tone) {
        match += (late[tone] * std::conj(early[tone])).real();
        energy += std::norm(early[tone]);
    }
    return match / energy;
}

// The turn from the first pulse of a pair to the second gives the clock, and the carrier up to
// whole cycles per period. The pairs differ in tone order, which tells those aliases apart.
void acquisition::estimate_from_pairs(alignment& where)
{
    const int tones = d_shape.tones(), length = d_shape.samples_per_subpulse();
    const std::vector<cdouble> turns = pair_turns(0, d_pulses);

    const double clock_step = length / (16.0 * tones * d_shape.tone_step() * d_period);
    const auto common_turn = [&](int steps) {
        cdouble sum = 0;
        for (int tone = 0; tone < tones; ++tone)
            sum += turns[tone] *
                   cdouble(phasor(steps * clock_step * d_period * d_reader.tone_offset(tone)));
        return sum;
    };
    // Beyond half a cycle per period between neighbouring tones, the clock has aliases too.
    const int clock = best_of(std::min<double>(max_clock_offset / clock_step, 8 * tones - 1),
                              [&](int steps) { return std::norm(common_turn(steps)); });

    // Over a long preamble, the pairs' error adds up to more than the later steps can take out.
    const double rough = std::arg(common_turn(clock)) / two_pi, fine_step = 0.25 / d_pulses;
    const int fine = best_of(d_pulses / 16, [&](int steps) {
        return fit_channel((rough + steps * fine_step) / d_period, clock * clock_step);
    });
    const double fraction = rough + fine * fine_step;
    const double error = d_shape.tone_step() > 1 ? spaced_carrier_error : coarse_carrier_error;
    const double aliases = std::ceil(error * d_period / length);
    const int stride = std::ceil(aliases / max_carrier_aliases);
    const auto slope = [&](int alias) { return (fraction + alias * stride) / d_period; };
    const int alias = best_of(aliases / stride, [&](int trial) {
        return fit_channel(slope(trial), clock * clock_step) *
               std::pow(sinc(slope(trial) * length), 2);
    });
    correct(where, slope(alias), clock * clock_step);
}

// One least-squares step on the phases left in the cells, with a prior on the clock.
void acquisition::refine_slopes(alignment& where)
{
    std::vector<double> mean_time(d_channel.size());
    for (const cell& one : d_cells)
        mean_time[one.path] += one.time / d_pulses;
    const double prior = noise() / (2 * std::pow(two_pi * typical_clock_offset, 2));
    double cc = 0, cd = 0, dd = prior, carrier_error = 0, delay_error = -prior * where.delay.slope;
    for (const cell& one : d_cells) {
        const double weight = std::norm(d_channel[one.path]);
        const double error = (one.value * std::conj(d_channel[one.path])).imag() / two_pi;
        const double by_carrier = one.time - mean_time[one.path];
        const double by_delay = -by_carrier * one.tone_offset;
        cc += weight * by_carrier * by_carrier;
        cd += weight * by_carrier * by_delay;
        dd += weight * by_delay * by_delay;
        carrier_error += error * by_carrier;
        delay_error += error * by_delay;
    }
    const double determinant = cc * dd - cd * cd;
    if (!(determinant > 0))
        return;
    correct(where, (dd * carrier_error - cd * delay_error) / determinant,
            std::clamp((cc * delay_error - cd * carrier_error) / determinant, -max_clock_offset,
                       max_clock_offset));
}

// The peak of the channel's impulse response, which is its strongest path.
double acquisition::delay_error() const
{
    const int tones = d_shape.tones();
    const double spacing = double(d_shape.tone_step()) / d_shape.samples_per_subpulse();
    const double step = 1 / (4 * tones * spacing);
    const auto power = [&](int steps) {
        const cdouble rotation = phasor(steps * step * spacing);
        double sum = 0;
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            cdouble response = 0;
            for (int tone = tones - 1; tone >= 0; --tone)
                response = response * rotation + d_channel[antenna * tones + tone];
            sum += std::norm(response);
        }
        return sum;
    };
    const int peak = best_of(2 * tones, power);
    return step * (peak + parabola_top(power(peak - 1), power(peak), power(peak + 1), 0.5));
}

// A step in phase within the preamble looks like a carrier offset to the least squares. The median
// of the turns from pulse to pulse is noisier, but passes over it.
void acquisition::discount_step(alignment& where) const
{
    const size_t per_pulse = d_channel.size();
    double energy = 0, residual = 0;
    for (const cdouble& gain : d_channel)
        energy += std::norm(gain);
    std::vector<cdouble> gains(d_pulses);
    for (size_t i = 0; i < d_cells.size(); ++i)
        gains[i / per_pulse] += d_cells[i].value * std::conj(d_channel[d_cells[i].path]) / energy;
    for (size_t i = 0; i < d_cells.size(); ++i)
        residual += std::norm(d_cells[i].value - gains[i / per_pulse] * d_channel[d_cells[i].path]);
    const double turn_variance = residual / ((d_pulses - 1) * (per_pulse - 1)) / energy;

    // A blanked pulse has no phase.
    std::vector<double> turns;
    for (int pulse = 1; pulse < d_pulses; ++pulse)
        if (std::min(std::norm(gains[pulse]), std::norm(gains[pulse - 1])) > 0.1)
            turns.push_back(std::arg(gains[pulse] * std::conj(gains[pulse - 1])));
    if (turns.size() < 3)
        return;
    std::sort(turns.begin(), turns.end());
    const double median = (turns[turns.size() / 2] + turns[(turns.size() - 1) / 2]) / 2;
    const double outlier = std::max(median - turns.front(), turns.back() - median);
    if (outlier * outlier > 16 * turn_variance)
        where.carrier.slope += median / (two_pi * d_period);
}

// Refines a nearly right alignment, and returns the energy that it then explains.
double acquisition::settle(const sample_history& history, alignment& where)
{
    measure(history, where);
    where.delay.value += delay_error();
    refine_slopes(where);
    measure(history, where);
    return fit_channel();
}

std::optional<acquired_frame> acquisition::estimate(const sample_history& history, int64_t start)
{
    alignment where;
    where.start = start;
    where.carrier.slope = measure(history, where);
    where.carrier.slope += measure(history, where);
    measure(history, where);
    estimate_from_pairs(where);
    double energy = settle(history, where);

    // Two kinds of waveform have near twins that only the subpulses' edges tell apart: spaced tones
    // repeat in delay, and ascending tones trade delay for carrier.
    const alignment first = where;
    const auto try_twin = [&](double delay, double carrier_slope) {
        alignment twin = first;
        twin.delay.value += delay;
        twin.carrier.slope += carrier_slope;
        if (const double twin_energy = settle(history, twin); twin_energy > energy) {
            energy = twin_energy;
            where = twin;
        }
    };
    for (int sign : {-1, 1}) {
        if (d_shape.tone_step() > 1)
            try_twin(sign * double(d_shape.samples_per_subpulse()) / d_shape.tone_step(), 0);
        if (!d_shape.permute())
            try_twin(0, sign / double(d_period));
    }

    if (!(energy > 1e-36))
        return {};
    discount_step(where);
    where.gain = std::sqrt(d_channel.size() / energy);
    measure(history, where);
    // No frame decodes with its cells below the noise, and data that passed for a preamble is.
    const double variance = noise();
    if (!(variance < 1.0))
        return {};
    std::vector<cfloat> gains(d_antennas);
    for (size_t path = 0; path < d_channel.size(); ++path)
        gains[path / d_shape.tones()] += cfloat(d_channel[path] / double(d_shape.tones()));
    return acquired_frame{where, gains, variance / d_shape.tones()};
}

} // namespace gr::radcom
