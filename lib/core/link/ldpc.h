// Frame format 2's code: a repeat-accumulate LDPC code of any size, built from circulants of 16
// bits so that a vector decodes 16 checks at once. docs/frame-format.md has the construction.
#pragma once

#include "core/dsp/simd.h"
#include "core/link/coding.h"

namespace gr::radcom
{

constexpr int circulant_bits = 16;
constexpr int max_row_edges = 16;

// A column's beliefs are kept twice in a row, in the rotation in which they were last used. Any
// other rotation is then one load.
struct ldpc_plan {
    int rows;
    const int* first_edge; // of each row, and one more to close the list
    const int* reads;      // for each edge, where in the beliefs its rotation starts
};

// One layered pass of belief propagation. `messages` has circulant_bits floats for each edge, and
// starts as zeros.
RADCOM_SIMD_DECLARE(void ldpc_pass(const ldpc_plan& plan, float* beliefs, float* messages))

class ldpc_code
{
public:
    ldpc_code(int data_bits, int rows);

    // The data, padded with zeros to whole columns, and then the parity.
    int bits() const { return d_columns * circulant_bits; }
    int first_parity_bit() const { return bits() - d_rows * circulant_bits; }
    // One bit to a byte.
    byte_string encode(const byte_string& data) const;

    ldpc_plan plan() const { return {d_rows, d_first_edge.data(), d_reads.data()}; }
    int belief_count() const { return 2 * bits(); }
    int message_count() const { return d_reads.size() * circulant_bits; }
    // Where a bit's belief is between passes. Its copy is circulant_bits further on.
    int belief_of(int bit) const;

private:
    // Check i of the row includes bit (i + shift) mod 16 of the column.
    struct edge {
        int column, shift;
    };

    void connect_data(std::vector<std::vector<edge>>& rows) const;

    int d_rows, d_columns;
    std::vector<edge> d_edges;
    std::vector<int> d_first_edge, d_reads, d_last_shift;
};

} // namespace gr::radcom
