#include "core/radar/track/association.h"

#include "core/dsp/assignment.h"

#include <algorithm>
#include <utility>

namespace gr::radcom
{

association::association(const std::vector<sighting>& seen)
{
    for (const sighting& one : seen)
        d_free.push_back(&one);
}

std::vector<group> association::claim(const std::vector<const object*>& objects)
{
    std::vector<group> groups(objects.size());
    if (objects.empty() || d_free.empty())
        return groups;
    const size_t size = std::max(objects.size(), d_free.size());
    std::vector<float> profit(size * size);
    for (size_t i = 0; i < objects.size(); i++)
        for (size_t k = 0; k < d_free.size(); k++)
            if (const auto cost = objects[i]->body_cost(*d_free[k]))
                profit[i * size + k] = (d_free[k]->hint ? 2 : 3) * gate + 1 - *cost;
    const std::vector<int> chosen = assign(profit, size);
    for (size_t i = 0; i < objects.size(); i++)
        if (profit[i * size + chosen[i]] > 0)
            groups[i].push_back(std::exchange(d_free[chosen[i]], nullptr));
    d_free.erase(std::remove(d_free.begin(), d_free.end(), nullptr), d_free.end());
    claim_parts(objects, groups);
    return groups;
}

group association::claim_new(const object& begun)
{
    std::vector<group> groups{{d_free[0]}};
    d_free.erase(d_free.begin());
    claim_parts({&begun}, groups);
    return groups[0];
}

void association::claim_parts(const std::vector<const object*>& objects, std::vector<group>& groups)
{
    group left;
    for (const sighting* part : d_free) {
        group* owner = &left;
        double nearest = 1;
        for (size_t i = 0; i < objects.size(); i++)
            if (const double distance = groups[i].empty() ? 1 : objects[i]->part_distance(*part);
                distance < nearest)
                nearest = distance, owner = &groups[i];
        owner->push_back(part);
    }
    d_free = left;
}

} // namespace gr::radcom
