#pragma once

#include "blocks/held_input.h"
#include "core/link/multipath.h"

#include <mutex>

namespace gr::radcom
{

// One stream through fading paths to a stream per antenna: the inside of
// simulation.multipath_channel. When the input ends, the last echoes come out too.
class multipath_filter : public gr::block
{
public:
    explicit multipath_filter(multipath paths);

    void set_doppler(double doppler);
    void set_responses(std::vector<cfloat> responses);

    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    std::mutex d_mutex;
    multipath d_paths;
    held_input d_input{0};
    int d_flushed = 0;
};

} // namespace gr::radcom
