#include "core/link/ldpc.h"
#include "core/waveform/soft_math.h"

namespace gr::radcom::RADCOM_ISA
{

// The sum-product rule: tanh(message / 2) is the product of tanh(belief / 2) over the other bits.
void ldpc_pass(const ldpc_plan& plan, float* beliefs, float* messages)
{
    [[maybe_unused]] const flush_to_zero flushing;
    constexpr int parts = circulant_bits / lanes;
    // Keeps a product off 1, whose message would be infinite.
    constexpr float nearly_one = 1 - 0x1p-22f;
    for (int row = 0; row < plan.rows; ++row) {
        const int* const reads = plan.reads + plan.first_edge[row];
        const int edges = plan.first_edge[row + 1] - plan.first_edge[row];
        vfloat own[max_row_edges][parts], leaning[max_row_edges][parts],
            earlier[max_row_edges][parts];
        for (int part = 0; part < parts; ++part) {
            vfloat product = splat(nearly_one);
            for (int edge = 0; edge < edges; ++edge) {
                own[edge][part] = load(beliefs + reads[edge] + part * lanes) -
                                  load(messages + edge * circulant_bits + part * lanes);
                const vfloat odds = vexp2(vmin(own[edge][part], splat(64)));
                earlier[edge][part] = product;
                product *= leaning[edge][part] = (odds - 1) / (odds + 1);
            }
        }
        for (int part = 0; part < parts; ++part) {
            vfloat later = splat(1);
            for (int edge = edges - 1; edge >= 0; --edge) {
                const vfloat others = earlier[edge][part] * later;
                later *= leaning[edge][part];
                const vfloat message = vlog2((1 + others) / (1 - others));
                float* const column = beliefs + (reads[edge] & -circulant_bits) + part * lanes;
                store(messages + edge * circulant_bits + part * lanes, message);
                store(column, own[edge][part] + message);
                store(column + circulant_bits, own[edge][part] + message);
            }
        }
        messages += edges * circulant_bits;
    }
}

} // namespace gr::radcom::RADCOM_ISA
