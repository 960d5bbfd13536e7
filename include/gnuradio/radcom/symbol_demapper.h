#pragma once

#include <gnuradio/block.h>
#include <gnuradio/radcom/waveform.h>

namespace gr::radcom
{

/*!
 * \brief Symbols to packed bytes; the inverse of symbol_mapper.
 *
 * A symbol that is no codeword still gives bits_per_pulse bits, so the stream stays aligned. The
 * byte with its first bit is tagged "radcom_non_codeword", with the number of the pulse as value.
 */
class symbol_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<symbol_demapper>;

    static sptr make(const waveform& waveform);

    //! Symbols so far that were no codeword.
    virtual uint64_t non_codewords() const = 0;
};

} // namespace gr::radcom
