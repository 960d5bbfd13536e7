#include <gnuradio/radcom/target_simulator.h>

#include "core/radar/echo_simulator.h"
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
        : gr::block("target_simulator", streams<gr_complex>(1), streams<gr_complex>(1)),
          d_simulator(std::move(simulator))
    {
    }

    void set_reflectors(const std::vector<reflector>& reflectors) override
    {
        std::scoped_lock lock(d_mutex);
        d_simulator.set_reflectors(reflectors);
    }

    void set_noise_power(double noise_power) override
    {
        std::scoped_lock lock(d_mutex);
        d_simulator.set_noise_power(noise_power);
    }

    bool start() override
    {
        std::scoped_lock lock(d_mutex);
        d_input.resume(*this);
        d_simulator.begin_stream();
        d_block.clear();
        d_written = 0;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool busy = d_written < d_block.size() || d_input.ended() || d_input.has_news(*this);
        required[0] = d_input.held() + !busy;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        return guarded(*this, [&]() -> int {
            std::scoped_lock lock(d_mutex);
            d_input.open(*this, available, inputs);
            int produced = 0;
            while (produced < room && (d_written < d_block.size() || refill())) {
                const int count = std::min<size_t>(room - produced, d_block.size() - d_written);
                std::copy_n(&d_block[d_written], count,
                            static_cast<gr_complex*>(outputs[0]) + produced);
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
        d_block = d_simulator.next_block();
        d_written = 0;
        return !d_block.empty();
    }

    std::mutex d_mutex;
    echo_simulator d_simulator;
    held_input d_input{0};
    std::vector<gr_complex> d_block;
    size_t d_written = 0;
};

} // namespace

target_simulator::sptr target_simulator::make(const std::vector<reflector>& reflectors,
                                              double samp_rate, double center_freq,
                                              double noise_power, uint64_t seed, bool moving)
{
    echo_simulator simulator(samp_rate, center_freq, seed, moving);
    simulator.set_reflectors(reflectors);
    simulator.set_noise_power(noise_power);
    return gnuradio::make_block_sptr<target_simulator_impl>(std::move(simulator));
}

} // namespace gr::radcom
