#include "core/dsp/sample_history.h"

#include "core/dsp/bad_samples.h"

#include <algorithm>

namespace gr::radcom
{

// Its square is a millionth of the largest float, which leaves room for sums.
constexpr float largest_part = 1e16f;

sample_history::sample_history(int antennas, int lead)
    : d_rows(antennas), d_first(-lead), d_begin(-lead), d_end(-lead)
{
    append_zeros(lead);
}

cfloat* sample_history::room_for(int antenna, int64_t count)
{
    auto& row = d_rows[antenna];
    row.resize(std::max<size_t>(row.size(), d_end - d_first + count));
    return row.data() + (d_end - d_first);
}

void sample_history::append(const cfloat* const* antennas, int count)
{
    for (size_t antenna = 0; antenna < d_rows.size(); ++antenna)
        d_bad_values += RADCOM_SIMD(copy_valid)(antennas[antenna], count, largest_part,
                                                room_for(antenna, count))
                            .parts;
    d_end += count;
}

void sample_history::append_zeros(int64_t count)
{
    for (size_t antenna = 0; antenna < d_rows.size(); ++antenna)
        std::fill_n(room_for(antenna, count), count, cfloat{});
    d_end += count;
}

void sample_history::forget_before(int64_t index)
{
    d_begin = std::clamp(index, d_begin, d_end);
    // Moving the rest only when it is the smaller part keeps the cost per sample constant.
    const int64_t dead = d_begin - d_first, live = d_end - d_begin;
    if (dead <= live)
        return;
    for (auto& row : d_rows)
        std::copy_n(row.begin() + dead, live, row.begin());
    d_first += dead;
}

} // namespace gr::radcom
