#pragma once

#include "core/dsp/simd.h"

#include <cstddef>
#include <optional>
#include <vector>

namespace gr::radcom
{

/*
 * How well an echo matches the stream sent, at every lag that the samples at hand allow: the start
 * of each stream is looked for all along the other. The start is cut in pieces, short enough for a
 * mover to stay coherent, and the worst piece counts, so that a preamble which the two happen to
 * share makes no match.
 */
class echo_search
{
public:
    // What each stream must hold for a search of a few thousand lags.
    static ptrdiff_t least_samples(int period);

    echo_search(const cfloat* sent, ptrdiff_t sent_count, const cfloat* echo, ptrdiff_t echo_count,
                int period);

    // The samples by which the strongest path is late, if any path stands clear. Data that repeat
    // match once per repeat, and the nearest lag is taken.
    std::optional<double> lag() const;
    // How much later the echo is than it was in `earlier`, if its paths are still the same.
    std::optional<ptrdiff_t> shift_from(const echo_search& earlier) const;

private:
    float power(ptrdiff_t lag) const;

    std::vector<float> d_late, d_early;
    std::optional<ptrdiff_t> d_peak;
};

} // namespace gr::radcom
