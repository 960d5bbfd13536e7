#pragma once

#include "core/radar/track/object.h"

namespace gr::radcom
{

// Hands out one interval's sightings, each to one object at most.
class association
{
public:
    explicit association(const std::vector<sighting>& seen);

    // A group for each object, from what is still free. Bodies are paired with objects at the least
    // total cost (global nearest neighbour); then each other sighting joins the nearest object that
    // has a body and whose extent it lies in.
    std::vector<group> claim(const std::vector<const object*>& objects);
    // The strongest sighting that is still free, if any.
    const sighting* strongest_free() const { return d_free.empty() ? nullptr : d_free[0]; }
    // That sighting, and the free ones in the extent of the object that was begun from it.
    group claim_new(const object& begun);

private:
    void claim_parts(const std::vector<const object*>& objects, std::vector<group>& groups);

    group d_free;
};

} // namespace gr::radcom
