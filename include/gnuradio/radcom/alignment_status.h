#pragma once

#include <cstdint>
#include <optional>

namespace gr::radcom
{

enum class delay_source { none, direct_path, calibration };

//! What a radio_aligner has measured and counted so far.
struct alignment_status {
    //! The delay in use. Without time stamps it includes the offset between the two streams.
    std::optional<double> delay_samples;
    delay_source source = delay_source::none;
    //! The extremes of the delays measured.
    std::optional<double> least_delay_samples, most_delay_samples;
    //! The direct path's power over everything else received, per sample.
    std::optional<double> direct_path_snr_db;
    //! A strongest path that was passed over for being later than the calibrated delay.
    std::optional<double> reflection_delay_samples;

    int64_t underflows = 0;
    int64_t late_starts = 0;
    int64_t realignments = 0;
    int64_t aligned_samples = 0;
};

} // namespace gr::radcom
