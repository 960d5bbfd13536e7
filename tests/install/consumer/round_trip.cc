// A program outside the project: bytes through the five blocks and back.

#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/radcom/correlator_bank.h>
#include <gnuradio/radcom/hungarian_demodulator.h>
#include <gnuradio/radcom/pulse_modulator.h>
#include <gnuradio/radcom/symbol_demapper.h>
#include <gnuradio/radcom/symbol_mapper.h>
#include <gnuradio/top_block.h>

#include <iostream>
#include <numeric>

int main()
{
    using namespace gr::radcom;
    const waveform pulse(8, 4);
    std::vector<uint8_t> sent(8 * pulse.bits_per_pulse());
    std::iota(sent.begin(), sent.end(), 0);

    const auto sink = gr::blocks::vector_sink_b::make();
    const std::vector<gr::basic_block_sptr> chain{gr::blocks::vector_source_b::make(sent),
                                                  symbol_mapper::make(pulse),
                                                  pulse_modulator::make(pulse),
                                                  correlator_bank::make(pulse),
                                                  hungarian_demodulator::make(pulse),
                                                  symbol_demapper::make(pulse),
                                                  sink};
    const auto top = gr::make_top_block("round_trip");
    for (size_t index = 1; index < chain.size(); index++)
        top->connect(chain[index - 1], 0, chain[index], 0);
    top->run();

    const bool same = sink->data() == sent;
    std::cout << sent.size() << " bytes came back " << (same ? "whole" : "damaged") << '\n';
    return same ? 0 : 1;
}
