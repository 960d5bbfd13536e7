#pragma once

#include "core/dsp/simd.h"

#include <cstdint>
#include <vector>

namespace gr::radcom
{

// The recent samples of every antenna, addressed by their index in the stream. Samples that
// are not finite, or whose square might not be, are kept as zero.
class sample_history
{
public:
    // The stream is taken to follow `lead` zeros.
    explicit sample_history(int antennas = 1, int lead = 0);

    void append(const cfloat* const* antennas, int count);
    void append_zeros(int64_t count);
    void forget_before(int64_t index);

    int antennas() const { return d_rows.size(); }
    int64_t begin() const { return d_begin; }
    int64_t end() const { return d_end; }
    bool holds(int64_t first, int64_t count) const
    {
        return first >= d_begin && first + count <= d_end;
    }
    const cfloat* at(int antenna, int64_t index) const
    {
        return d_rows[antenna].data() + (index - d_first);
    }
    cfloat* at(int antenna, int64_t index) { return d_rows[antenna].data() + (index - d_first); }
    uint64_t bad_values() const { return d_bad_values; }

private:
    cfloat* room_for(int antenna, int64_t count);

    std::vector<std::vector<cfloat>> d_rows;
    int64_t d_first; // of the rows, which may still hold forgotten samples
    int64_t d_begin, d_end;
    uint64_t d_bad_values = 0;
};

} // namespace gr::radcom
