// The Hungarian method by shortest augmenting paths. Every column first goes to its best row at a
// price equal to that profit, which is optimal if no row wins twice. Only the rows left without a
// column need a path, and at a useful SNR there are few of them.
#include "core/dsp/assignment.h"
#include "core/dsp/simd_vector.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

constexpr int wide = lanes / 2;
constexpr double closed = __builtin_inf();
using vhalf = float __attribute__((vector_size(2 * lanes)));

// Prices are doubles so that one huge row cannot round away the differences among small ones.
struct matching {
    const float* profit;
    int size;
    int* column_of_row;
    int* row_of_column;
    double* price;
};

RADCOM_INLINE void augment(const matching& state, int free_row)
{
    const int size = state.size;
    alignas(64) double open_price[max_assignment_size], distance[max_assignment_size];
    alignas(64) int64_t reached_from[max_assignment_size];
    double settled_distance[max_assignment_size];
    int settled[max_assignment_size], settled_count = 0;

    vlong lane_numbers{};
    for (int lane = 0; lane < wide; ++lane)
        lane_numbers[lane] = lane;
    const vdouble far = closed - vdouble{};
    for (int j = 0; j < size; j += wide) {
        store(open_price + j, lane_numbers + j < size ? load<vdouble>(state.price + j) : far);
        store(distance + j, far);
        store(reached_from + j, vlong{});
    }

    int row = free_row, column;
    double offset = 0, nearest;
    for (;;) {
        vdouble best = far;
        vlong best_column{};
        for (int j = 0; j < size; j += wide) {
            const vhalf profits = load<vhalf>(state.profit + row * size + j);
            const vdouble known = load<vdouble>(distance + j);
            const vdouble through_row =
                load<vdouble>(open_price + j) - __builtin_convertvector(profits, vdouble) + offset;
            const vdouble shortest = vmin(through_row, known);
            store(reached_from + j,
                  through_row < known ? row + vlong{} : load<vlong>(reached_from + j));
            store(distance + j, shortest);
            best_column = shortest < best ? lane_numbers + j : best_column;
            best = vmin(shortest, best);
        }
        nearest = best[0];
        for (int lane = 1; lane < wide; ++lane)
            nearest = vmin(best[lane], nearest);
        const vlong candidates = best == nearest ? best_column : vlong{};
        int64_t highest = 0;
        for (int lane = 0; lane < wide; ++lane)
            highest = vmax(candidates[lane], highest);
        column = highest;

        row = state.row_of_column[column];
        if (row < 0)
            break;
        settled[settled_count] = column;
        settled_distance[settled_count++] = nearest;
        open_price[column] = distance[column] = closed;
        offset = nearest - (state.price[column] - state.profit[row * size + column]);
    }

    for (int i = 0; i < settled_count; ++i)
        state.price[settled[i]] += nearest - settled_distance[i];
    while (column >= 0) {
        row = reached_from[column];
        state.row_of_column[column] = row;
        const int released = state.column_of_row[row];
        state.column_of_row[row] = column;
        column = released;
    }
}

template <class Vector>
RADCOM_INLINE void solve(const float* profit, int size, int* column_of_row)
{
    using Indices = decltype(Vector{} > Vector{});
    alignas(64) float top[max_assignment_size];
    alignas(64) int row_of_column[max_assignment_size];
    for (int j = 0; j < size; j += sizeof(Vector) / sizeof(float)) {
        // Two passes, since finding the row along with the maximum makes a long chain of waits.
        Vector best = load<Vector>(profit + j);
#pragma GCC unroll 7
        for (int row = 1; row < size; ++row)
            best = vmax(load<Vector>(profit + row * size + j), best);
        Indices best_row{};
#pragma GCC unroll 7
        for (int row = 1; row < size; ++row)
            best_row = load<Vector>(profit + row * size + j) == best ? row + Indices{} : best_row;
        store(top + j, best);
        store(row_of_column + j, best_row);
    }

    if (size < 64) {
        uint64_t winners = 0;
#pragma GCC unroll 8
        for (int j = 0; j < size; ++j) {
            winners |= uint64_t(1) << row_of_column[j];
            column_of_row[row_of_column[j]] = j;
        }
        if (winners + 1 == uint64_t(1) << size)
            return;
    }

    for (int row = 0; row < size; ++row)
        column_of_row[row] = -1;
    for (int j = 0; j < size; ++j) {
        int& held = column_of_row[row_of_column[j]];
        if (held < 0) {
            held = j;
            continue;
        }
        // The row keeps its stronger column, which is the more likely to stay with it.
        const bool better = top[j] > top[held];
        row_of_column[better ? held : j] = -1;
        held = better ? j : held;
    }

    alignas(64) double price[max_assignment_size];
    for (int j = 0; j < size; j += wide)
        store(price + j, __builtin_convertvector(load<vhalf>(top + j), vdouble));
    const matching state{profit, size, column_of_row, row_of_column, price};
    for (int row = 0; row < size; ++row)
        if (column_of_row[row] < 0)
            augment(state, row);
}

} // namespace

void solve_assignment(const float* profit, int size, int* column_of_row)
{
    // The same code with the default waveform's size as a constant, and vectors no wider than a
    // row.
    if (size == 8)
        solve<std::conditional_t<lanes == 16, vhalf, vfloat>>(profit, 8, column_of_row);
    else
        solve<vfloat>(profit, size, column_of_row);
}

} // namespace gr::radcom::RADCOM_ISA
