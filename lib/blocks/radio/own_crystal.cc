#include "blocks/radio/own_crystal.h"

#include "blocks/held_input.h"
#include "core/simulation/crystal.h"
#include "core/waveform/resampler.h"

namespace gr::radcom
{
namespace
{

// The crystal's frequency is steady for this many samples.
constexpr int step = 16 * resampler_run;
// More than a step reads at 1000 ppm.
constexpr int reach = step + resampler_taps;

class own_crystal_impl : public own_crystal
{
public:
    own_crystal_impl(const waveform& shape, double ppm, double allan_deviation, uint64_t seed)
        : gr::block("own_crystal", streams<gr_complex>(1), streams<gr_complex>(1)), d_reader(shape),
          d_crystal(ppm, allan_deviation, step / shape.rate(), seed),
          d_cycles_per_sample(shape.carrier() / shape.rate())
    {
        set_output_multiple(step);
        set_min_output_buffer(0, 1 << 16);
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        d_input.reset();
        d_history = sample_history();
        d_written = 0;
        d_ahead = 0;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_input.held() + !(d_input.ended() || d_input.has_news(*this));
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            d_input.open(*this, available, inputs);
            int produced = 0;
            for (; produced + step <= room && fill(); produced += step) {
                cfloat* const out = static_cast<cfloat*>(outputs[0]) + produced;
                const double error = d_crystal.step();
                d_reader.read(d_history, 0, d_written, {d_ahead, error}, step, out);
                turn_back(out, {-d_ahead * d_cycles_per_sample, -error * d_cycles_per_sample}, step,
                          out);
                d_written += step;
                d_ahead += error * step;
                d_history.forget_before(position() - resampler_taps);
            }
            d_input.close(*this);
            return produced == 0 && d_input.ended() ? WORK_DONE : produced;
        });
    }

private:
    int64_t position() const { return d_written + int64_t(d_ahead); }

    // Whether the next step can be made. The last one ends in silence.
    bool fill()
    {
        const int64_t wanted = std::max<int64_t>(position() + reach - d_history.end(), 0);
        const int count = std::min<int64_t>(wanted, d_input.left());
        const cfloat* const samples = d_input.take(count);
        d_history.append(&samples, count);
        return count == wanted || (d_input.ended() && position() < d_history.end());
    }

    const resampler d_reader;
    crystal d_crystal;
    const double d_cycles_per_sample;
    held_input d_input{0};
    sample_history d_history;
    int64_t d_written = 0;
    double d_ahead = 0; // samples
};

} // namespace

std::shared_ptr<own_crystal> own_crystal::make(const waveform& waveform, double ppm,
                                               double allan_deviation, uint64_t seed)
{
    return gnuradio::make_block_sptr<own_crystal_impl>(waveform, ppm, allan_deviation, seed);
}

} // namespace gr::radcom
