#include "medium.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <uhd/utils/log.hpp>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <filesystem>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace virtual_usrp
{
namespace
{

// The number is that of the slots' layout.
constexpr const char* file_name = "virtual-air-1";
constexpr size_t max_radios = 8;
// How far a radio may run ahead of another, in samples. More would delay what it receives, and
// less would make the two wait for each other at every packet.
constexpr double window = 8 * max_step;
// A radio that is further behind than this was not waited for.
constexpr double left_behind = 3 * window;
// Holds twice that, and the longest path that the settings allow.
constexpr int64_t ring_size = 1 << 19;

// The same in every process of a computer.
double wall_seconds()
{
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(now).count();
}

[[noreturn]] void refuse_folder(const std::string& folder, int error)
{
    throw std::runtime_error("cannot use the folder air=" + folder + ": " +
                             std::generic_category().message(error));
}

} // namespace

// All zeros is a slot that nobody has used.
struct medium::slot {
    std::atomic<uint64_t> edition; // odd while `about` and `first` are being written
    station about;
    int64_t first;
    std::atomic<int64_t> end;
    std::atomic<bool> streaming;
    std::atomic<double> active_at; // when it last moved on, or waited for another radio
    sample ring[ring_size];
};

medium::medium(const std::string& folder, const std::string& serial, double patience)
    : d_patience(patience)
{
    try {
        std::error_code error;
        std::filesystem::create_directories(folder, error);
        if (error)
            refuse_folder(folder, error.value());
        const std::string path = folder + "/" + file_name;
        constexpr size_t bytes = max_radios * sizeof(slot);
        d_file = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
        if (d_file < 0 || ftruncate(d_file, bytes) != 0)
            refuse_folder(folder, errno);
        void* const memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
        if (memory == MAP_FAILED)
            refuse_folder(folder, errno);
        d_slots = static_cast<slot*>(memory);

        // The first bytes' locks stand for the slots, and later ones for the serials.
        const auto name = static_cast<uint32_t>(std::hash<std::string>()(serial)) / 4;
        if (!set_lock(max_radios + name, F_WRLCK))
            throw std::runtime_error("a radio with serial=" + serial + " is already on air=" +
                                     folder + "; give each a serial of its own");
        claim_slot(folder);
    } catch (...) {
        release();
        throw;
    }
}

medium::~medium()
{
    leave();
    release();
}

void medium::release()
{
    if (d_slots)
        munmap(d_slots, max_radios * sizeof(slot));
    if (d_file >= 0)
        close(d_file);
}

// Also wipes the slots of radios that have gone, or their last samples would be heard again.
void medium::claim_slot(const std::string& folder)
{
    for (size_t index = 0; index < max_radios; ++index) {
        slot& place = d_slots[index];
        // Touching a page that a full disk has no room for would kill the process.
        const auto reserve = [&](size_t bytes) {
            if (const int error = posix_fallocate(d_file, index * sizeof(slot), bytes))
                refuse_folder(folder, error);
        };
        reserve(sizeof(slot) - sizeof(slot::ring));
        if (!set_lock(index, F_WRLCK))
            continue;
        place.streaming = false;
        place.edition |= 1;
        place.about = {};
        ++place.edition;
        if (d_own) {
            set_lock(index, F_UNLCK);
        } else {
            reserve(sizeof(slot));
            d_own = &place;
        }
    }
    if (!d_own)
        throw std::runtime_error("air=" + folder + " already has its " +
                                 std::to_string(max_radios) + " radios");
}

// These locks belong to the open file and not to the process, which may have several radios.
bool medium::set_lock(int64_t byte, short type) const
{
    struct flock range = {};
    range.l_type = type;
    range.l_start = byte;
    range.l_len = 1;
    return fcntl(d_file, F_OFD_SETLK, &range) == 0;
}

bool medium::alive(size_t index) const
{
    struct flock range = {};
    range.l_type = F_WRLCK;
    range.l_start = static_cast<off_t>(index);
    range.l_len = 1;
    return fcntl(d_file, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}

void medium::describe(int64_t first)
{
    ++d_own->edition;
    d_own->about = d_self;
    d_own->first = first;
    d_own->end = d_end;
    ++d_own->edition;
}

void medium::survey()
{
    const std::vector<neighbour> known = std::move(d_neighbours);
    d_neighbours.clear();
    for (size_t index = 0; index < max_radios; ++index) {
        const slot& place = d_slots[index];
        if (&place == d_own)
            continue;
        const uint64_t edition = place.edition;
        const bool streaming = place.streaming;
        neighbour other{place.about, index, place.first, place.end};
        std::atomic_thread_fence(std::memory_order_acquire);
        if (edition % 2 != 0 || edition != place.edition) {
            const auto before = std::find_if(known.begin(), known.end(),
                                             [&](const neighbour& n) { return n.slot == index; });
            if (before == known.end())
                continue;
            other = *before;
        }
        other.streaming =
            streaming && wall_seconds() - place.active_at < d_patience && alive(index);
        if (std::abs(other.nominal_rate / d_self.nominal_rate - 1) < 1e-4) {
            d_neighbours.push_back(other);
        } else if (other.streaming && !std::exchange(d_warned, true)) {
            UHD_LOGGER_WARNING("VIRTUAL")
                << "a radio on this air runs at " << other.nominal_rate / 1e6
                << " MS/s and this one at " << d_self.nominal_rate / 1e6
                << "; virtual radios hear each other only at one rate";
        }
    }
}

std::optional<double> medium::latest(bool streaming_only) const
{
    std::optional<double> time;
    for (const neighbour& other : d_neighbours)
        if (other.streaming || !streaming_only)
            time = std::max(time.value_or(0), other.time_of(static_cast<double>(other.end)));
    return time;
}

int64_t medium::attend(station self, int64_t now)
{
    const bool joining = !d_joined || self.rate != d_self.rate || now != d_end;
    const bool changed = self.carrier != d_self.carrier || self.lag != d_self.lag;
    self.epoch = d_self.epoch;
    d_self = self;
    survey();
    if (joining) {
        d_self.epoch = latest(false).value_or(0) - static_cast<double>(now) / d_self.rate;
        d_end = now;
        d_own->active_at = wall_seconds();
        describe(now);
        d_own->streaming = d_joined = true;
        return 0;
    }
    if (changed)
        describe(d_own->first);
    if (ahead())
        d_own->active_at = wall_seconds();

    const double present = d_self.time_of(static_cast<double>(now));
    const double missed = (latest(true).value_or(present) - present) * d_self.rate;
    if (!(missed > left_behind))
        return 0;
    d_end += std::llround(missed);
    describe(d_end);
    return d_end - now;
}

void medium::leave()
{
    d_own->streaming = d_joined = false;
    d_neighbours.clear();
}

bool medium::ahead() const
{
    const double earliest = d_self.time_of(static_cast<double>(d_end) - window);
    return std::any_of(d_neighbours.begin(), d_neighbours.end(), [&](const neighbour& other) {
        return other.streaming && other.time_of(static_cast<double>(other.end)) < earliest;
    });
}

void medium::send(const sample* samples, size_t count)
{
    if (!d_joined)
        return;
    for (size_t i = 0; i < count; ++i)
        d_own->ring[d_end++ & (ring_size - 1)] = samples[i];
    d_own->end = d_end;
    d_own->active_at = wall_seconds();
}

void medium::read(const neighbour& from, int64_t first, size_t count, sample* out) const
{
    // The oldest part of the ring may be written over while it is read.
    const auto kept = ring_size - static_cast<int64_t>(left_behind);
    const int64_t oldest = std::max(from.first, from.end - kept);
    const sample* const ring = d_slots[from.slot].ring;
    for (int64_t index = first; count > 0; --count, ++index)
        *out++ = index >= oldest && index < from.end ? ring[index & (ring_size - 1)] : sample();
}

} // namespace virtual_usrp
