#pragma once

#include "core/dsp/simd.h"

#include <algorithm>
#include <cstdint>
#include <deque>
#include <vector>

namespace gr::radcom
{

// The stretch [begin(), end()) of a stream. Its memory follows its length.
class sample_backlog
{
public:
    int64_t begin() const { return d_begin; }
    int64_t end() const { return d_end; }

    void append(const cfloat* samples, int64_t count)
    {
        while (count > 0) {
            if (d_end % chunk == 0)
                d_chunks.emplace_back().reserve(chunk);
            const int64_t run = std::min(count, chunk - d_end % chunk);
            d_chunks.back().insert(d_chunks.back().end(), samples, samples + run);
            samples += run;
            count -= run;
            d_end += run;
        }
    }

    // False if any of the samples is gone or has yet to come.
    bool copy(int64_t first, int64_t count, cfloat* out) const
    {
        if (first < d_begin || first + count > d_end)
            return false;
        while (count > 0) {
            const int64_t run = std::min(count, chunk - first % chunk);
            out = std::copy_n(&d_chunks[first / chunk - d_begin / chunk][first % chunk], run, out);
            first += run;
            count -= run;
        }
        return true;
    }

    void drop_before(int64_t index)
    {
        index = std::clamp(index, d_begin, d_end);
        d_chunks.erase(d_chunks.begin(), d_chunks.begin() + (index / chunk - d_begin / chunk));
        d_begin = index;
    }

private:
    static constexpr int64_t chunk = 8192;
    std::deque<std::vector<cfloat>> d_chunks;
    int64_t d_begin = 0, d_end = 0;
};

} // namespace gr::radcom
