#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/radio_impairments.h>
#include <gnuradio/radcom/reflector.h>
#include <gnuradio/radcom/waveform.h>

#include <vector>

namespace gr::radcom
{

/*!
 * \brief The echo of a stream from point reflectors, with fractional delay, Doppler and noise.
 *
 * As many samples come out as go in, aligned with them. The output depends on the seed, but not on
 * how the stream is cut into buffers.
 */
class target_simulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<target_simulator>;

    /*!
     * \param noise_power of the complex noise, per sample
     * \param moving false holds the ranges but keeps the Doppler shifts
     * \param channels outputs, for antennas in a line `spacing` wavelengths apart
     */
    static sptr make(const std::vector<reflector>& reflectors,
                     double samp_rate = waveform::default_samp_rate,
                     double center_freq = waveform::default_center_freq, double noise_power = 0,
                     uint64_t seed = 0, bool moving = true, int channels = 1, double spacing = 0.5);

    //! The reflectors start from their ranges now, or without `restart` from when they last did.
    //! Their phases carry on.
    virtual void set_reflectors(const std::vector<reflector>& reflectors, bool restart = true) = 0;
    virtual void set_noise_power(double noise_power) = 0;
    virtual void set_impairments(const radio_impairments& impairments) = 0;
    virtual void set_center_freq(double center_freq) = 0;
};

} // namespace gr::radcom
