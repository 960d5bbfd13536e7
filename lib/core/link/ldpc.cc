#include "core/link/ldpc.h"

#include "core/dsp/checks.h"

#include <array>

namespace gr::radcom
{
namespace
{

// The checks on each data bit.
constexpr int bands = 3;

int wrapped(int shift) { return shift & (circulant_bits - 1); }

} // namespace

ldpc_code::ldpc_code(int data_bits, int rows)
    : d_rows(rows), d_columns((data_bits + circulant_bits - 1) / circulant_bits + rows),
      d_first_edge{0}, d_last_shift(d_columns)
{
    std::vector<std::vector<edge>> edges(rows);
    connect_data(edges);
    for (int row = 0; row < rows; ++row) {
        const int parity = d_columns - rows + row;
        if (row > 0)
            edges[row].push_back({parity - 1, 0});
        edges[row].push_back({parity, 0});
        require(edges[row].size() <= max_row_edges, "an LDPC code needs more rows");
        d_edges.insert(d_edges.end(), edges[row].begin(), edges[row].end());
        d_first_edge.push_back(d_edges.size());
    }
    for (const edge& one : d_edges)
        d_last_shift[one.column] = one.shift;
    for (const edge& one : d_edges) {
        int& last = d_last_shift[one.column];
        d_reads.push_back(2 * circulant_bits * one.column + wrapped(one.shift - last));
        last = one.shift;
    }
}

// Each band deals its rows to the columns like cards, which keeps the rows equally full. Two
// columns that join the same two rows with the same difference of shifts would share two checks.
void ldpc_code::connect_data(std::vector<std::vector<edge>>& rows) const
{
    std::vector<uint16_t> differences(d_rows * d_rows);
    const auto join = [&](int a, int b, int difference) {
        differences[a * d_rows + b] |= 1 << wrapped(difference);
        differences[b * d_rows + a] |= 1 << wrapped(-difference);
    };
    for (int row = 1; row < d_rows; ++row)
        join(row, row - 1, 0);

    splitmix random(0);
    std::array<std::vector<int>, bands> decks;
    for (int column = 0; column < d_columns - d_rows; ++column) {
        int chosen[bands], shifts[bands];
        for (int band = 0; band < bands; ++band) {
            const int size = (d_rows - band + bands - 1) / bands;
            if (column % size == 0)
                random.shuffle(size, decks[band]);
            const int row = chosen[band] = band + bands * decks[band][column % size];
            const auto taken = [&](int shift) {
                for (int other = 0; other < band; ++other)
                    if (differences[row * d_rows + chosen[other]] >>
                            wrapped(shift - shifts[other]) &
                        1)
                        return true;
                return false;
            };
            int& shift = shifts[band] = random.below(circulant_bits);
            for (int tries = 0; tries < circulant_bits && taken(shift); ++tries)
                shift = wrapped(shift + 1);
            for (int other = 0; other < band; ++other)
                join(row, chosen[other], shift - shifts[other]);
            rows[row].push_back({column, shift});
        }
    }
}

byte_string ldpc_code::encode(const byte_string& data) const
{
    byte_string word(bits());
    for (size_t bit = 0; bit < 8 * data.size(); ++bit)
        word[bit] = data[bit / 8] >> (7 - bit % 8) & 1;
    // A row's last edge is its own parity.
    for (int row = 0; row < d_rows; ++row) {
        uint8_t* parity = &word[first_parity_bit() + row * circulant_bits];
        for (int at = d_first_edge[row]; at + 1 < d_first_edge[row + 1]; ++at) {
            const auto [column, shift] = d_edges[at];
            for (int check = 0; check < circulant_bits; ++check)
                parity[check] ^= word[column * circulant_bits + wrapped(check + shift)];
        }
    }
    return word;
}

int ldpc_code::belief_of(int bit) const
{
    const int column = bit / circulant_bits;
    return 2 * circulant_bits * column + wrapped(bit - d_last_shift[column]);
}

} // namespace gr::radcom
