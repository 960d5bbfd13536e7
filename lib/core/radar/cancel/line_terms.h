// A tone times 1, t and t^2, as the map shows them.
#pragma once

#include "core/radar/detect/doppler_map.h"
#include "core/radar/statistics.h"

#include <array>

namespace gr::radcom
{

using term_cells = std::array<std::vector<cdouble>, line_terms>;

// Weighting a tone by time differentiates its spectrum.
template <class Spectrum>
term_cells terms_of(double bins, Spectrum spectrum)
{
    constexpr double step = 0.002, angle = two_pi * step;
    term_cells terms{spectrum(bins), spectrum(bins + step), spectrum(bins - step)};
    for (size_t i = 0; i < terms[0].size(); i++) {
        const cdouble above = terms[1][i], below = terms[2][i];
        terms[1][i] = (above - below) / cdouble(0, 2 * angle);
        terms[2][i] = (2.0 * terms[0][i] - above - below) / (angle * angle);
    }
    return terms;
}

// The terms on the notched map, within `reach` bins of the nearest.
inline term_cells cells_of(const doppler_filter& window, double bins, int reach)
{
    const int count = std::min(2 * reach + 1, window.pulses()),
              first = std::lround(bins) - count / 2;
    return terms_of(bins, [&](double at) { return tone_cells(window, at, first, count, true); });
}

// Least squares on the terms, by way of orthonormal ones.
class term_fit
{
public:
    explicit term_fit(const term_cells& terms)
    {
        const size_t count = terms[0].size();
        small_matrix gram(line_terms * line_terms);
        for (int i = 0; i < line_terms; i++)
            for (int k = 0; k < line_terms; k++)
                for (size_t n = 0; n < count; n++)
                    gram[i * line_terms + k] += std::conj(terms[i][n]) * terms[k][n];
        d_root = whitener_of(gram, line_terms, 1e-6);
        for (int i = 0; i < line_terms; i++) {
            d_weights[i].resize(count);
            for (int k = 0; k <= i; k++)
                for (size_t n = 0; n < count; n++)
                    d_weights[i][n] += d_root[i * line_terms + k] * std::conj(terms[k][n]);
        }
    }

    // What a cell adds to an orthonormal term, and what that adds to a plain one.
    cdouble weight(int orthonormal, int cell) const { return d_weights[orthonormal][cell]; }
    cdouble share(int orthonormal, int plain) const
    {
        return std::conj(d_root[orthonormal * line_terms + plain]);
    }

private:
    small_matrix d_root;
    term_cells d_weights;
};

} // namespace gr::radcom
