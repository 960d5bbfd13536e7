#include "core/link/pulse_log.h"

#include "core/waveform/modulator.h"

#include <algorithm>

namespace gr::radcom
{
namespace
{

// All pairs of slips for QPSK. Each trial is another chance in 2^32 for the CRC to be fooled.
constexpr size_t max_trials = 15;
// A fade is this many times below the best pulse. The fastest fading has one in some 40 pulses.
constexpr float least_fade = 4;
constexpr size_t pulses_between_fades = 16, max_fades = 3;
constexpr size_t max_kept_cells = 1 << 22;

} // namespace

pulse_log::pulse_log(const waveform& shape)
    : d_shape(shape), d_points(psk_points(shape.psk_order()))
{
}

void pulse_log::start(size_t pulses, bool soft)
{
    d_keeps_cells = soft && pulses * d_shape.tones() * d_shape.tones() <= max_kept_cells;
    d_cells.clear();
    d_noise.clear();
    d_snr.clear();
    d_symbols.clear();
    d_jumps.clear();
}

void pulse_log::push(const followed_pulse& next)
{
    const received_pulse& pulse = next.received;
    if (next.step)
        d_jumps.push_back({d_noise.size(), *next.step});
    d_snr.push_back(next.snr);
    d_noise.push_back(pulse.noise);
    d_symbols.insert(d_symbols.end(), pulse.symbol, pulse.symbol + d_shape.bytes_per_symbol());
    if (d_keeps_cells)
        d_cells.insert(d_cells.end(), pulse.cells, pulse.cells + d_shape.tones() * d_shape.tones());
}

std::vector<received_pulse> pulse_log::pulses() const
{
    const size_t tones = d_shape.tones();
    std::vector<received_pulse> all;
    for (size_t i = 0; i < d_noise.size(); ++i)
        all.push_back({d_keeps_cells ? &d_cells[i * tones * tones] : nullptr, d_noise[i],
                       &d_symbols[2 * i * tones]});
    return all;
}

std::optional<float> pulse_log::last_jump()
{
    add_fades();
    return d_jumps.empty() ? std::nullopt : std::optional(d_jumps.back().power_ratio);
}

// Takes the deepest fades for jumps too, where the channel has shown no others.
void pulse_log::add_fades()
{
    if (!d_jumps.empty() || d_snr.empty())
        return;
    const float shallowest = *std::max_element(d_snr.begin(), d_snr.end()) / least_fade;
    std::vector<size_t> bottoms;
    for (size_t pulse = 0; pulse < d_snr.size(); ++pulse) {
        // A blanked pulse has no SNR.
        if (!(d_snr[pulse] > 0 && d_snr[pulse] < shallowest))
            continue;
        if (bottoms.empty() || pulse > bottoms.back() + pulses_between_fades)
            bottoms.push_back(pulse);
        else if (d_snr[pulse] < d_snr[bottoms.back()])
            bottoms.back() = pulse;
    }
    std::stable_sort(bottoms.begin(), bottoms.end(),
                     [&](size_t a, size_t b) { return d_snr[a] < d_snr[b]; });
    bottoms.resize(std::min(bottoms.size(), max_fades));
    std::sort(bottoms.begin(), bottoms.end());
    for (const size_t pulse : bottoms)
        d_jumps.push_back({pulse, 1});
}

// Each is a slip per jump.
std::vector<std::vector<int>> pulse_log::likely_slips() const
{
    const int order = d_shape.psk_order();
    std::vector<int> sizes; // the smallest first
    for (int i = 1; i < order; ++i)
        sizes.push_back(i % 2 ? (i + 1) / 2 : order - i / 2);

    std::vector<std::vector<int>> trials;
    const auto add = [&](auto slip_at) {
        if (trials.size() == max_trials || d_jumps.empty())
            return;
        std::vector<int> slips;
        for (size_t i = 0; i < d_jumps.size(); ++i)
            slips.push_back(slip_at(i));
        if (std::find(trials.begin(), trials.end(), slips) == trials.end())
            trials.push_back(slips);
    };
    // An amplifier that switches to and fro turns the phase to and fro, however often it does so.
    for (const int size : sizes)
        add([&](size_t i) { return d_jumps[i].power_ratio > 1 ? size : order - size; });
    for (const int size : sizes)
        for (size_t only = 0; only < d_jumps.size(); ++only)
            add([&](size_t i) { return i == only ? size : 0; });
    for (const int first : sizes)
        for (const int others : sizes)
            add([&](size_t i) { return i == 0 ? first : others; });
    return trials;
}

int pulse_log::turn_back(const std::vector<int>& slips, int sign)
{
    const int order = d_shape.psk_order(), tones = d_shape.tones();
    int slip = 0;
    for (size_t pulse = 0, next = 0; pulse < d_noise.size(); ++pulse) {
        if (next < d_jumps.size() && d_jumps[next].pulse == pulse)
            slip = (slip + order + sign * slips[next++]) % order;
        uint8_t* const digits = &d_symbols[(2 * pulse + 1) * tones];
        for (int subpulse = 0; subpulse < tones; ++subpulse)
            digits[subpulse] = (digits[subpulse] + order - slip) % order;
        for (int cell = 0; d_keeps_cells && slip && cell < tones * tones; ++cell)
            d_cells[pulse * tones * tones + cell] *= std::conj(d_points[slip]);
    }
    return slip;
}

std::optional<int> pulse_log::undo_slips(const std::function<bool()>& decodes)
{
    add_fades();
    for (const std::vector<int>& slips : likely_slips()) {
        const int slip = turn_back(slips, 1);
        if (decodes())
            return slip;
        turn_back(slips, -1);
    }
    return {};
}

} // namespace gr::radcom
