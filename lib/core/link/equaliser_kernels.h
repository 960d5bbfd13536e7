// The equalisers' loops over cells and frequency bins. Spectra have a multiple of max_lanes bins,
// and a real number per bin fills both halves of a cfloat.
#pragma once

#include "core/link/carrier_and_clock.h"

namespace gr::radcom
{

// sum = factor cells, or adds that. Returns the cells' energy.
RADCOM_SIMD_DECLARE(float combine_cells(const cfloat* cells, cfloat factor, int count, bool add,
                                        cfloat* sum))

// matched = weight conj(channel) received and snr = weight |channel|^2, or adds those.
RADCOM_SIMD_DECLARE(void match_spectrum(const cfloat* received, const cfloat* channel, float weight,
                                        int bins, bool add, cfloat* matched, cfloat* snr))
// Replaces snr by the mean square error 1 / (1 + snr), and multiplies `matched` by that and
// `scale`.
RADCOM_SIMD_DECLARE(void apply_mmse(int bins, float scale, cfloat* matched, cfloat* snr))

// Over the bins where `band` is 1.
struct residual_sums {
    float model, residual; // energies
    cfloat overlap;
};
// With residual = received - channel sent: out = scale conj(sent) residual.
RADCOM_SIMD_DECLARE(residual_sums correlate_residual(const cfloat* received, const cfloat* channel,
                                                     const cfloat* sent, const cfloat* band,
                                                     int bins, float scale, cfloat* out))

// Adds the turn from `kept` to `fresh` over the band to `tilt`, and then keeps `fresh`.
RADCOM_SIMD_DECLARE(void replace_spectrum(const cfloat* fresh, const cfloat* band,
                                          const cfloat* frequencies, int bins, cfloat* kept,
                                          phase_tilt* tilt))

} // namespace gr::radcom
