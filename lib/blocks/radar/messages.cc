#include "blocks/radar/messages.h"

#include <cmath>
#include <functional>

namespace gr::radcom
{
namespace
{

pmt::pmt_t to_pmt(double value) { return pmt::from_double(value); }
pmt::pmt_t to_pmt(int64_t value) { return pmt::from_long(value); }
pmt::pmt_t to_pmt(const std::vector<double>& all) { return pmt::init_f64vector(all.size(), all); }
pmt::pmt_t to_pmt(const std::vector<int64_t>& all) { return pmt::init_s64vector(all.size(), all); }
pmt::pmt_t to_pmt(const std::vector<cfloat>& all) { return pmt::init_c32vector(all.size(), all); }

struct dictionary {
    pmt::pmt_t entries = pmt::make_dict();

    template <class Value>
    void put(const char* key, const Value& value)
    {
        entries = pmt::dict_add(entries, pmt::intern(key), to_pmt(value));
    }

    template <class Row, class Column>
    void put(const char* key, const std::vector<Row>& rows, Column column)
    {
        std::vector<std::decay_t<std::invoke_result_t<Column, const Row&>>> values;
        for (const Row& row : rows)
            values.push_back(std::invoke(column, row));
        put(key, values);
    }

    template <class Row>
    void put_angles(const std::vector<Row>& rows)
    {
        put("angle_deg", rows, [](const Row& row) { return row.direction.angle_deg(); });
        put("angle_std_deg", rows, [](const Row& row) { return row.direction.angle_std_deg(); });
    }

    void put_speeds(const geometry& layout, const std::vector<double>& dopplers)
    {
        put("doppler_hz", dopplers);
        put("range_rate_mps", dopplers, [&](double hz) { return layout.range_rate_mps(hz); });
    }

    pmt::pmt_t with(const pmt::pmt_t& payload = pmt::make_u8vector(0, 0)) const
    {
        return pmt::cons(entries, payload);
    }
};

dictionary heading(const geometry& layout, const interval_view& interval)
{
    dictionary head;
    head.put("interval", int64_t(interval.index));
    head.put("time_s", layout.centre_time_s(interval.first_sample));
    return head;
}

dictionary map_axes(dictionary head, const geometry& layout, double delay_offset,
                    double slowest_mps)
{
    std::vector<double> ranges(layout.delays), dopplers(layout.rows);
    for (int column = 0; column < layout.delays; column++)
        ranges[column] = layout.range_m(column - delay_offset);
    for (int row = 0; row < layout.rows; row++)
        dopplers[row] = layout.doppler_hz(row);
    head.put("range_m", ranges);
    head.put("slowest_speed_mps", slowest_mps);
    head.put_speeds(layout, dopplers);
    return head;
}

pmt::pmt_t detections_message(dictionary table, const std::vector<detection>& rows, bool angles)
{
    table.put("range_m", rows, &detection::range_m);
    table.put("doppler_hz", rows, &detection::doppler_hz);
    table.put("range_rate_mps", rows, &detection::range_rate_mps);
    table.put("snr_db", rows, &detection::snr_db);
    table.put("delay_samples", rows, &detection::delay_samples);
    table.put("power_db", rows, &detection::power_db);
    table.put("track_id", rows, &detection::track_id);
    if (angles) {
        table.put_angles(rows);
        std::vector<cfloat> amplitudes;
        for (const detection& row : rows)
            amplitudes.insert(amplitudes.end(), row.amplitudes.begin(), row.amplitudes.end());
        table.put("amplitudes", amplitudes);
    }
    return table.with();
}

// From the receiver, along a bearing with this sine, to the ellipse whose foci are the two radios.
double distance_m(double range_m, double sine, double baseline)
{
    if (baseline == 0 || range_m <= 0)
        return baseline == 0 ? range_m : 0;
    const double path = 2 * range_m + std::abs(baseline);
    return (path * path - baseline * baseline) / (2 * (path - baseline * sine));
}

pmt::pmt_t tracks_message(dictionary table, const std::vector<track>& rows, bool angles,
                          double baseline)
{
    table.put("id", rows, &track::id);
    table.put("range_m", rows, &track::range_m);
    table.put("range_rate_mps", rows, &track::range_rate_mps);
    table.put("snr_db", rows, &track::snr_db);
    table.put("hits", rows, &track::hits);
    table.put("misses", rows, &track::misses);
    if (angles) {
        const auto place = [&](const track& row) {
            const cdouble bearing = std::polar(1.0, row.direction.angle_deg() * M_PI / 180);
            return distance_m(row.range_m, bearing.imag(), baseline) * bearing;
        };
        table.put("baseline_m", baseline);
        table.put_angles(rows);
        table.put("x_m", rows, [&](const track& row) { return place(row).imag(); });
        table.put("y_m", rows, [&](const track& row) { return place(row).real(); });
    }
    return table.with();
}

pmt::pmt_t spectrogram_message(dictionary head, const geometry& layout, const radar_report& report)
{
    const spectrogram_part& part = report.spectrogram;
    head.put("time_s", part.time_s);
    head.put_speeds(layout, part.doppler_hz);
    head.put("track_id", report.focus_track);
    head.put("range_m", report.focus_range_m);
    head.put("wavelength_m", speed_of_light / layout.center_freq);
    head.put("echo", part.echo);
    return head.with(pmt::init_f32vector(part.power.size(), part.power));
}

} // namespace

std::pair<pmt::pmt_t, float*> blank_map(const geometry& layout)
{
    size_t cells = size_t(layout.rows) * layout.delays;
    const pmt::pmt_t power = pmt::make_f32vector(cells, 0);
    return {power, pmt::f32vector_writable_elements(power, cells)};
}

pmt::pmt_t map_message(const geometry& layout, const interval_view& interval,
                       const pmt::pmt_t& power)
{
    return map_axes(heading(layout, interval), layout, 0, 0).with(power);
}

std::vector<pmt::pmt_t> radar_messages(const geometry& layout, const interval_view& interval,
                                       const pmt::pmt_t& power, const radar_report& report,
                                       const radar_settings& settings)
{
    dictionary head = heading(layout, interval);
    head.put("phase_noise_deg", report.limits.phase_noise_deg);
    head.put("blanked_share", report.limits.blanked_share);
    head.put("floor_rise_db", report.limits.floor_rise_db);
    const bool angles = interval.echoes.size() > 1;
    const dictionary axes =
        map_axes(head, layout, settings.delay_offset, slowest_speed_mps(layout, settings));
    std::vector<pmt::pmt_t> messages{
        axes.with(power), detections_message(head, report.detections, angles),
        tracks_message(head, report.tracks, angles, settings.baseline)};
    if (!report.spectrogram.time_s.empty())
        messages.push_back(spectrogram_message(head, layout, report));
    return messages;
}

} // namespace gr::radcom
