// The tags and metadata keys that the link's blocks share.
#pragma once

#include <pmt/pmt.h>

namespace gr::radcom::keys
{

inline const pmt::pmt_t channel = pmt::mp("radcom_channel");
inline const pmt::pmt_t frame_start = pmt::mp("radcom_frame_start");
// The value is a pair: the packet's metadata and its packed header.
inline const pmt::pmt_t frame_end = pmt::mp("radcom_frame_end");

inline const pmt::pmt_t pdus = pmt::mp("pdus");
inline const pmt::pmt_t offset = pmt::mp("offset");
inline const pmt::pmt_t transfer_id = pmt::mp("transfer_id");
inline const pmt::pmt_t transfer_size = pmt::mp("transfer_size");

} // namespace gr::radcom::keys
