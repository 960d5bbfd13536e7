#include "front_end.h"

namespace virtual_usrp
{
namespace
{

// Ettus specifies the transmitter's image and the receiver's intercept point. The other levels are
// assumptions of the order that the AD9361's data give.
constexpr double full_power_gain_db = 89.75, highest_rx_gain_db = 76;
constexpr double spur_dbfs = -45, tx_image_db = -35;
// The intercept is -20 dBm, where full scale is +2 dBm at the lowest gain. At low gains it is taken
// to stay this far above full scale.
constexpr double intercept_dbfs_at_lowest_gain = -22, least_intercept_dbfs = 15;
// One user measured this at 5.8 GHz and the highest gain, in UHD's issue 892.
constexpr double uncalibrated_dc = 0.7, uncalibrated_dc_above = 4e9;
constexpr double tracked_dc_dbfs = -70, untracked_dc_dbfs = -40;
constexpr double tracked_image_db = -55, untracked_image_db = -35;
constexpr double loop_bandwidth = 100e3;
// One decibel of compression at full scale and full gain, with some turn of the phase.
constexpr sample cubic_term{0.105f, 0.03f};
constexpr float converter_steps = 2048;
// Of the receiver's converter, in steps: enough to dither the rounding.
constexpr float converter_noise = 0.7f;

// The response, `hertz` from the carrier, of one direction's analogue, converter and DSP filters.
std::complex<double> response(double hertz, const chain& side, const tuning& front)
{
    const int decimation = static_cast<int>(std::lround(front.clock / front.rate));
    const bool half_band = decimation % 2 == 0;
    if (std::abs(hertz + side.shift) > front.clock / 2 ||
        (half_band && std::abs(hertz) > front.rate / 2))
        return 0;

    // A third-order Butterworth about the oscillator. Its delay counts as part of `delay`.
    const double corner = 0.7 * std::min(side.bandwidth, front.clock);
    const auto butterworth = [&](double offset) {
        const std::complex<double> s(0, (offset + side.shift) / corner);
        return 1.0 / ((s + 1.0) * (s * s + s + 1.0));
    };
    const double slope = std::arg(butterworth(1) / butterworth(0));
    const std::complex<double> analogue = butterworth(hertz) * std::polar(1.0, -slope * hertz);

    // A fourth-order CIC filter does what the two half-band filters leave.
    const int comb = decimation / (decimation % 4 == 0 ? 4 : half_band ? 2 : 1);
    const double x = M_PI * hertz / front.clock;
    const double droop = std::abs(x) < 1e-9 ? 1 : std::sin(comb * x) / (comb * std::sin(x));
    return analogue * std::pow(droop, 4);
}

// The tap that lies `position` half samples from the filter's middle.
std::complex<double> tap(int position, int half_length,
                         const std::vector<std::complex<double>>& grid)
{
    const auto points = static_cast<double>(grid.size());
    const std::complex<double> step = turn(position / points);
    std::complex<double> sum, phase = turn(position * (0.5 / points - 0.5));
    for (const std::complex<double>& value : grid) {
        sum += value * phase;
        phase *= step;
    }
    return sum / points * blackman(static_cast<double>(position) / half_length);
}

std::vector<std::complex<double>> response_grid(const chain& side, const tuning& front)
{
    constexpr int points = 512;
    std::vector<std::complex<double>> grid;
    for (int k = 0; k < points; ++k)
        grid.push_back(response(((k + 0.5) / points - 0.5) * 2 * front.rate, side, front));
    return grid;
}

WITH_WIDE_VECTORS void add_filtered(const sample* input, const std::array<float, 24>& real,
                                    const std::array<float, 24>& imag, size_t count, sample* out)
{
    float by_real[2 * max_step], by_imag[2 * max_step];
    correlate(input, real, count, by_real);
    correlate(input, imag, count, by_imag);
    for (size_t i = 0; i < count; ++i)
        out[i] += sample(by_real[2 * i] - by_imag[2 * i + 1], by_real[2 * i + 1] + by_imag[2 * i]);
}

WITH_WIDE_VECTORS void quantize(sample* samples, size_t count)
{
    // Adding this pushes the fraction out of a float, which rounds without a library call.
    constexpr float rounder = 0x1.8p23f;
    auto* parts = reinterpret_cast<float*>(samples);
    for (size_t i = 0; i < 2 * count; ++i) {
        const float steps = (parts[i] * converter_steps + rounder) - rounder;
        parts[i] = std::min(std::max(steps, -converter_steps), converter_steps - 1);
    }
    for (size_t i = 0; i < 2 * count; ++i)
        parts[i] /= converter_steps;
}

sample small_turn(float radians) { return {1 - radians * radians / 2, radians}; }

} // namespace

void front_end::branch::add_to(sample* out, size_t count)
{
    add_filtered(memory.data(), real, imag, count, out);
    std::copy_n(&memory[count], branch_taps - 1, memory.begin());
}

front_end::front_end(const settings& arguments)
    : d_phase_rms(arguments.phase_noise_deg * M_PI / 180), d_noise(arguments.seed + 1),
      d_phase_history(max_step), d_mirrored(max_step)
{
}

void front_end::restart_transmitter() { d_tx_oscillator = std::polar(1.0f, std::arg(d_noise())); }

void front_end::restart_receiver() { d_rx_oscillator = std::polar(1.0f, std::arg(d_noise())); }

void front_end::design_filters(const tuning& front)
{
    const chain &tx = front.sender(), &rx = front.rx[0];
    const std::array key{front.clock, front.rate, tx.shift, tx.bandwidth, rx.shift, rx.bandwidth};
    if (key == d_designed_for)
        return;
    d_designed_for = key;
    const auto tx_grid = response_grid(tx, front), rx_grid = response_grid(rx, front);
    const auto set = [](branch& filter, size_t k, std::complex<double> value) {
        filter.real[branch_taps - 1 - k] = static_cast<float>(value.real());
        filter.imag[branch_taps - 1 - k] = static_cast<float>(value.imag());
    };
    constexpr int half = branch_taps;
    for (int n = 0; n < 2 * half; ++n) {
        set(d_interpolator[n % 2], n / 2, 2.0 * tap(n - (half - 1), half, tx_grid));
        // The output is taken at the later half sample, which the even taps therefore meet.
        set(d_decimator[1 - n % 2], n / 2, tap(n - half, half, rx_grid));
    }
}

// Each phase is white noise through the first-order low-pass of its synthesizer's loop.
void front_end::advance_synthesizers(double rate)
{
    const double memory = std::exp(-2 * M_PI * loop_bandwidth / rate);
    const auto kept = static_cast<float>(memory);
    const auto fresh = static_cast<float>(d_phase_rms * std::sqrt(2 * (1 - memory * memory)));
    for (size_t i = 0; i < d_count; ++i)
        d_phase_history[i] = d_phases = kept * d_phases + fresh * d_noise();
}

void front_end::mix_and_amplify(sample* samples, double seconds, bool on, const tuning& front)
{
    // Further out, spur and image would alias in this model, where a radio's filter removes them.
    const double offset = -front.sender().shift;
    if (std::abs(offset) < front.rate / 2) {
        std::transform(samples, samples + d_count, d_mirrored.begin(),
                       [](sample value) { return std::conj(value); });
        add_mixed(amplitude(tx_image_db) * turn(2 * offset * seconds), 2 * offset / front.rate,
                  d_count, samples, [&](size_t i) { return d_mirrored[i]; });
    }
    if (on && std::abs(offset) < front.rate)
        add_mixed(amplitude(spur_dbfs) * turn(offset * seconds), offset / front.rate, d_count,
                  samples, [](size_t) { return sample(1); });

    const auto gain = static_cast<float>(amplitude(front.sender().gain_db - full_power_gain_db));
    for (size_t i = 0; i < d_count; ++i) {
        const sample x = gain * samples[i];
        samples[i] = times(x, 1.0f - cubic_term * (x.real() * x.real() + x.imag() * x.imag()));
    }
}

void front_end::transmit(const sample* samples, size_t count, double seconds, const tuning& front,
                         sample* out)
{
    d_count = count;
    design_filters(front);
    advance_synthesizers(front.rate);

    sample* converted = d_interpolator[0].input();
    for (size_t i = 0; i < count; ++i)
        converted[i] = samples ? samples[i] : sample();
    quantize(converted, count);
    std::copy_n(converted, count, d_interpolator[1].input());

    std::fill_n(out, count, sample());
    for (size_t half = 0; half < 2; ++half) {
        sample* analogue = d_decimator[half].input();
        std::fill_n(analogue, count, sample());
        d_interpolator[half].add_to(analogue, count);
        mix_and_amplify(analogue, seconds + 0.5 * static_cast<double>(half) / front.rate,
                        samples != nullptr, front);
        d_decimator[half].add_to(out, count);
    }
    for (size_t i = 0; i < count; ++i)
        out[i] = times(times(out[i], d_tx_oscillator), small_turn(d_phase_history[i].real()));
}

std::vector<sample> front_end::receive_oscillator() const
{
    std::vector<sample> phases(d_count);
    for (size_t i = 0; i < d_count; ++i)
        phases[i] = times(d_rx_oscillator, small_turn(-d_phase_history[i].imag()));
    return phases;
}

void front_end::receive(const chain& receiver, const arrival& heard, const tuning& front,
                        sample* samples)
{
    const size_t count = heard.count;
    const auto rx_gain = static_cast<float>(amplitude(receiver.gain_db));
    const double intercept_db =
        std::max(intercept_dbfs_at_lowest_gain + receiver.gain_db, least_intercept_dbfs);
    const auto cubic = static_cast<float>(amplitude(-2 * intercept_db));
    for (size_t i = 0; i < count; ++i) {
        const sample x = rx_gain * times(samples[i], heard.oscillator[i]);
        // Beyond full scale the converter clips anyway, and a cubic would turn back.
        samples[i] = x * (1 - cubic * std::min(x.real() * x.real() + x.imag() * x.imag(), 2.0f));
        d_mirrored[i] = std::conj(samples[i]);
    }

    // The mixer's faults come after the analogue filter, but the DSP's filters weaken them.
    const double offset = -receiver.shift;
    const auto add = [&](double hertz, double db, auto signal) {
        if (const double gain = std::abs(response(hertz, receiver, front)) * amplitude(db);
            gain > 0)
            add_mixed(gain * turn(hertz * heard.seconds), hertz / front.rate, count, samples,
                      signal);
    };
    add(offset, receiver.dc_tracking ? tracked_dc_dbfs : untracked_dc_dbfs,
        [](size_t) { return sample(1); });
    const bool iq_tracking = receiver.iq_tracking && !receiver.iq_tracking_stopped;
    add(2 * offset, iq_tracking ? tracked_image_db : untracked_image_db,
        [&](size_t i) { return d_mirrored[i]; });

    for (size_t i = 0; i < count; ++i)
        samples[i] += converter_noise / converter_steps * d_noise();
    if (receiver.dc_calibrated || receiver.oscillator < uncalibrated_dc_above)
        return quantize(samples, count);

    // The converter meets an offset, which takes its headroom and is removed afterwards.
    const double level = uncalibrated_dc * amplitude(receiver.gain_db - highest_rx_gain_db);
    const auto hidden = static_cast<float>(std::round(level * converter_steps) / converter_steps);
    std::for_each_n(samples, count, [=](sample& value) { value += hidden; });
    quantize(samples, count);
    std::for_each_n(samples, count, [=](sample& value) { value -= hidden; });
}

} // namespace virtual_usrp
