// The tags and metadata keys that the blocks share.
#pragma once

#include <pmt/pmt.h>

namespace gr::radcom::keys
{

inline const pmt::pmt_t channel = pmt::mp("radcom_channel");
inline const pmt::pmt_t frame_start = pmt::mp("radcom_frame_start");
// The value is a pair: the packet's metadata and its packed header.
inline const pmt::pmt_t frame_end = pmt::mp("radcom_frame_end");

// Samples were lost before this one. The value is its index in the unbroken stream.
inline const pmt::pmt_t restart = pmt::mp("radcom_restart");

// gr-uhd's.
inline const pmt::pmt_t rx_time = pmt::mp("rx_time");
inline const pmt::pmt_t rx_rate = pmt::mp("rx_rate");
inline const pmt::pmt_t rx_freq = pmt::mp("rx_freq");
inline const pmt::pmt_t tx_time = pmt::mp("tx_time");
inline const pmt::pmt_t tx_sob = pmt::mp("tx_sob");
inline const pmt::pmt_t tx_eob = pmt::mp("tx_eob");

inline const pmt::pmt_t pdus = pmt::mp("pdus");
inline const pmt::pmt_t offset = pmt::mp("offset");
inline const pmt::pmt_t transfer_id = pmt::mp("transfer_id");
inline const pmt::pmt_t transfer_size = pmt::mp("transfer_size");
inline const pmt::pmt_t transfer_check = pmt::mp("transfer_check");

} // namespace gr::radcom::keys
