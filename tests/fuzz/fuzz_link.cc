// Seeded mutation of headers, symbols, correlations and samples: fuzz_link FIRST_SEED ROUNDS
// Besides what the sanitizers catch, a damaged frame must decode to what was sent or not at all.
#include "fuzz.h"

int main(int count, char** arguments)
{
    if (count != 3) {
        std::cerr << "usage: fuzz_link FIRST_SEED ROUNDS\n";
        return 2;
    }
    const uint64_t first = std::stoull(arguments[1]), rounds = std::stoull(arguments[2]);
    for (seed = first; seed < first + rounds; ++seed) {
        engine.seed(seed);
        const waveform shape = random_waveform();
        for (int repeat = 0; repeat < 4; ++repeat)
            fuzz_codec(shape);
        check_demapper();
        fuzz_receiver(shape);
    }
    const std::pair<const char*, uint64_t> totals[] = {
        {"format 1 payloads", reached.payloads[0]},
        {"format 2 payloads", reached.payloads[1]},
        {"format 1 packets", reached.packets[0]},
        {"format 2 packets", reached.packets[1]},
        {"refused headers", reached.refused_headers},
        {"equalised frames", reached.equalised_frames}};
    std::cout << rounds << " rounds";
    for (const auto& [name, total] : totals)
        std::cout << ", " << total << ' ' << name;
    std::cout << std::endl;
    for (const auto& one : totals)
        check(one.second, "the rounds reached every stage");
}
