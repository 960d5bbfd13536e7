#include "blocks/radar/messages.h"

namespace gr::radcom
{
namespace
{

void put(pmt::pmt_t& dictionary, const char* key, const pmt::pmt_t& value)
{
    dictionary = pmt::dict_add(dictionary, pmt::intern(key), value);
}

pmt::pmt_t to_vector(const std::vector<double>& values)
{
    return pmt::init_f64vector(values.size(), values);
}

pmt::pmt_t to_vector(const std::vector<int64_t>& values)
{
    return pmt::init_s64vector(values.size(), values);
}

template <class Row, class Value>
void put_column(pmt::pmt_t& dictionary, const char* key, const std::vector<Row>& rows,
                Value Row::* column)
{
    std::vector<Value> values;
    for (const Row& row : rows)
        values.push_back(row.*column);
    put(dictionary, key, to_vector(values));
}

pmt::pmt_t heading(const geometry& layout, const interval_view& interval)
{
    pmt::pmt_t dictionary = pmt::make_dict();
    put(dictionary, "interval", pmt::from_long(interval.index));
    put(dictionary, "time_s", pmt::from_double(layout.centre_time_s(interval.first_sample)));
    return dictionary;
}

template <class Mapper>
pmt::pmt_t map_message(Mapper& mapper, const interval_view& interval, double delay_offset)
{
    const geometry& layout = mapper.layout();
    std::vector<double> ranges(layout.delays), dopplers(layout.rows), rates(layout.rows);
    for (int column = 0; column < layout.delays; column++)
        ranges[column] = layout.range_m(column - delay_offset);
    for (int row = 0; row < layout.rows; row++) {
        dopplers[row] = layout.doppler_hz(row);
        rates[row] = layout.range_rate_mps(dopplers[row]);
    }
    pmt::pmt_t dictionary = heading(layout, interval);
    put(dictionary, "range_m", to_vector(ranges));
    put(dictionary, "doppler_hz", to_vector(dopplers));
    put(dictionary, "range_rate_mps", to_vector(rates));

    size_t cells = size_t(layout.rows) * layout.delays;
    const pmt::pmt_t power = pmt::make_f32vector(cells, 0);
    mapper.map(interval, pmt::f32vector_writable_elements(power, cells));
    return pmt::cons(dictionary, power);
}

} // namespace

std::vector<pmt::pmt_t> process(plain_mapper& mapper, const interval_view& interval)
{
    return {map_message(mapper, interval, 0)};
}

std::vector<pmt::pmt_t> process(sensor& radar, const interval_view& interval)
{
    const pmt::pmt_t map = map_message(radar, interval, radar.delay_offset());

    pmt::pmt_t detections = heading(radar.layout(), interval), tracks = detections;
    put_column(detections, "range_m", radar.detections(), &detection::range_m);
    put_column(detections, "doppler_hz", radar.detections(), &detection::doppler_hz);
    put_column(detections, "range_rate_mps", radar.detections(), &detection::range_rate_mps);
    put_column(detections, "snr_db", radar.detections(), &detection::snr_db);
    put_column(detections, "delay_samples", radar.detections(), &detection::delay_samples);
    put_column(detections, "power_db", radar.detections(), &detection::power_db);
    put_column(detections, "track_id", radar.detections(), &detection::track_id);
    put_column(tracks, "id", radar.tracks(), &track::id);
    put_column(tracks, "range_m", radar.tracks(), &track::range_m);
    put_column(tracks, "range_rate_mps", radar.tracks(), &track::range_rate_mps);
    put_column(tracks, "snr_db", radar.tracks(), &track::snr_db);
    put_column(tracks, "hits", radar.tracks(), &track::hits);
    put_column(tracks, "misses", radar.tracks(), &track::misses);

    const pmt::pmt_t no_payload = pmt::make_u8vector(0, 0);
    return {map, pmt::cons(detections, no_payload), pmt::cons(tracks, no_payload)};
}

} // namespace gr::radcom
