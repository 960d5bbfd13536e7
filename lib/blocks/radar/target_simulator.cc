#include <gnuradio/radcom/target_simulator.h>

#include "core/simulation/echo_simulator.h"
#include "blocks/held_input.h"

#include <mutex>

namespace gr::radcom
{
namespace
{

class target_simulator_impl : public target_simulator
{
public:
    explicit target_simulator_impl(echo_simulator simulator)
        : gr::block("target_simulator", streams<gr_complex>(1),
                    streams<gr_complex>(simulator.channels())),
          d_simulator(std::move(simulator))
    {
    }

    void set_reflectors(const std::vector<reflector>& reflectors, bool restart) override
    {
        std::scoped_lock lock(d_mutex);
        d_simulator.set_reflectors(reflectors, restart);
    }

    void set_noise_power(double noise_power) override
    {
        std::scoped_lock lock(d_mutex);
        d_simulator.radio().set_noise_power(noise_power);
    }

    void set_impairments(const radio_impairments& impairments) override
    {
        std::scoped_lock lock(d_mutex);
        d_simulator.radio().set(impairments);
    }

    void set_center_freq(double center_freq) override
    {
        std::scoped_lock lock(d_mutex);
        d_simulator.set_center_freq(center_freq);
    }

    bool start() override
    {
        std::scoped_lock lock(d_mutex);
        d_input.reset();
        d_simulator.begin_stream();
        d_written = d_ready = 0;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool busy = d_written < d_ready || d_input.ended() || d_input.has_news(*this);
        required[0] = d_input.held() + !busy;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            std::scoped_lock lock(d_mutex);
            d_input.open(*this, available, inputs);
            int produced = 0;
            while (produced < room && (d_written < d_ready || refill())) {
                const int count = std::min<size_t>(room - produced, d_ready - d_written);
                for (size_t port = 0; port < outputs.size(); port++)
                    std::copy_n(&(*d_block)[port][d_written], count,
                                static_cast<gr_complex*>(outputs[port]) + produced);
                d_written += count, produced += count;
            }
            d_input.close(*this);
            return produced == 0 && d_input.ended() ? WORK_DONE : produced;
        });
    }

private:
    bool refill()
    {
        const size_t count = std::min(d_input.left(), d_simulator.room());
        d_simulator.push(d_input.take(count), count);
        if (d_simulator.room() > 0 && !d_input.ended())
            return false;
        d_block = &d_simulator.next_block();
        d_written = 0;
        d_ready = d_block->front().size();
        return d_ready > 0;
    }

    std::mutex d_mutex;
    echo_simulator d_simulator;
    held_input d_input{0};
    const echo_simulator::channel_blocks* d_block = nullptr;
    size_t d_written = 0, d_ready = 0;
};

} // namespace

target_simulator::sptr target_simulator::make(const std::vector<reflector>& reflectors,
                                              double samp_rate, double center_freq,
                                              double noise_power, uint64_t seed, bool moving,
                                              int channels, double spacing)
{
    echo_simulator simulator(samp_rate, center_freq, seed, moving, channels, spacing);
    simulator.set_reflectors(reflectors);
    simulator.radio().set_noise_power(noise_power);
    return gnuradio::make_block_sptr<target_simulator_impl>(std::move(simulator));
}

} // namespace gr::radcom
