#include "core/dsp/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

namespace gr::radcom
{

batch_fft::batch_fft(int size, int batch, bool forward)
    : d_input(size_t(size) * batch + max_lanes), d_output(d_input.size())
{
    // FFTW has one planner per process, which GNU Radio's own blocks use too.
    std::scoped_lock lock(gr::fft::planner::mutex());
    d_plan =
        fftwf_plan_many_dft(1, &size, batch, reinterpret_cast<fftwf_complex*>(input()), nullptr, 1,
                            size, reinterpret_cast<fftwf_complex*>(output()), nullptr, 1, size,
                            forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
}

batch_fft::~batch_fft()
{
    std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(d_plan);
}

void batch_fft::execute() { fftwf_execute(d_plan); }

} // namespace gr::radcom
