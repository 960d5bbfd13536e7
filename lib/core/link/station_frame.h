// A station's frame as one string of bytes: its header from the fifth byte on, then its payload.
// What the bytes mean is the business of Python's `station_frame`.
#pragma once

#include "core/link/frame_header.h"

namespace gr::radcom
{

struct station_frame {
    frame_header header;
    byte_string payload;

    // Refuses bytes that are no station's frame.
    static station_frame from_bytes(const byte_string& bytes);
    byte_string bytes() const;
};

} // namespace gr::radcom
