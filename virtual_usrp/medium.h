#pragma once

#include "signals.h"

#include <optional>
#include <string>

namespace virtual_usrp
{

//! What a radio tells the others. Times, rates and carriers are true ones, not its crystal's.
struct station {
    double nominal_rate = 0;
    double rate = 0;
    double carrier = 0;
    double x = 0, y = 0;
    double lag = 0;   //!< of its transmitter's sampling instants, in samples
    double epoch = 0; //!< the air's time at its sample 0

    double time_of(double index) const { return epoch + index / rate; }
};

//! Another radio, and the samples that it has put on the air.
struct neighbour : station {
    size_t slot = 0;
    int64_t first = 0, end = 0;
    bool streaming = false; //!< more samples will follow
};

/*!
 * The file through which radios in any process hear each other and stay in step.
 *
 * Each radio maps the file, and writes only its own slot: a description and a ring of what it has
 * sent. It owns the slot by a lock on the file, which the kernel lifts if the process dies. No
 * call blocks, so a frozen process cannot stop another.
 */
class medium
{
public:
    //! Waits `patience` seconds at most for a radio that is alive but stands still.
    medium(const std::string& folder, const std::string& serial, double patience);
    medium(const medium&) = delete;
    ~medium();

    /*!
     * Says that this radio streams and has reached sample `now`, and looks at the others. One that
     * was not streaming joins at the air's present. Returns the samples that it has missed because
     * the others went on without it, which it must skip.
     */
    int64_t attend(station self, int64_t now);
    void leave();

    //! Whether another radio is so far behind that this one must wait.
    bool ahead() const;
    //! Appends to what this radio has sent.
    void send(const sample* samples, size_t count);

    const station& self() const { return d_self; }
    //! Those with the same nominal rate, as attend() found them.
    const std::vector<neighbour>& neighbours() const { return d_neighbours; }
    //! Whatever the radio has not sent, or the ring no longer holds, is silence.
    void read(const neighbour& from, int64_t first, size_t count, sample* out) const;

private:
    struct slot;

    void claim_slot(const std::string& folder);
    void release();
    bool set_lock(int64_t byte, short type) const;
    bool alive(size_t index) const;
    void describe(int64_t first);
    void survey();
    std::optional<double> latest(bool streaming_only) const;

    const double d_patience;
    int d_file = -1;
    slot* d_slots = nullptr;
    slot* d_own = nullptr;
    station d_self;
    int64_t d_end = 0;
    bool d_joined = false;
    bool d_warned = false;
    std::vector<neighbour> d_neighbours;
};

} // namespace virtual_usrp
