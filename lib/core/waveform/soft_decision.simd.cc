#include "core/waveform/soft_decision.h"
#include "core/waveform/soft_math.h"

namespace gr::radcom::RADCOM_ISA
{
namespace
{

// Both passes start this high, so that their product has the whole range of a float below it.
constexpr int start_exponent = 56;
constexpr float start_weight = uint64_t(1) << start_exponent;
// Added to both sides of a ratio: where every order has underflowed, the bit is erased.
constexpr float vanishing = 1e-36f;
constexpr int max_label_bits = 6, max_area = max_soft_tones * max_soft_tones;

// Each is [subpulse][tone or choice]. A sum is over the orders that pass through its item, and
// leaves out that item's own weight.
struct order_sums {
    vfloat cell_weights[max_area], choice_weights[max_area];
    vfloat cell_sums[max_area], choice_sums[max_area];
};

// `Choices` is the count, or 0 if it is known only at run time.
template <int Choices>
RADCOM_INLINE void step_backward(const trellis_plan& trellis, int subpulse,
                                 const order_sums& orders, vfloat* after)
{
    const int choices = Choices ? Choices : trellis.choices[subpulse];
    const vfloat* const cells = orders.cell_weights + subpulse * trellis.tones;
    const vfloat* const weights = orders.choice_weights + subpulse * trellis.tones;
    for (int i = trellis.first_state[subpulse]; i < trellis.first_state[subpulse + 1]; ++i) {
        const unsigned used = trellis.states[i];
        unsigned unused = ~used;
        vfloat sum{};
#pragma GCC unroll 4
        for (int choice = 0; choice < choices; ++choice, unused &= unused - 1)
            sum +=
                weights[choice] * cells[__builtin_ctz(unused)] * after[used | (unused & -unused)];
        after[used] = sum;
    }
}

template <int Choices>
RADCOM_INLINE void step_forward(const trellis_plan& trellis, int subpulse, order_sums& orders,
                                const vfloat* __restrict after, vfloat* __restrict before)
{
    const int choices = Choices ? Choices : trellis.choices[subpulse];
    const int row = subpulse * trellis.tones, *const first = trellis.first_state + subpulse;
    vfloat choice_sums[Choices ? Choices : max_soft_tones] = {};
    for (int tone = 0; tone < trellis.tones; ++tone)
        orders.cell_sums[row + tone] = vfloat{};
    for (int i = first[1]; i < first[2]; ++i)
        before[trellis.states[i]] = vfloat{};
    for (int i = first[0]; i < first[1]; ++i) {
        const unsigned used = trellis.states[i];
        const vfloat so_far = before[used];
        unsigned unused = ~used;
#pragma GCC unroll 4
        for (int choice = 0; choice < choices; ++choice, unused &= unused - 1) {
            const unsigned cell = row + __builtin_ctz(unused), next = used | (unused & -unused);
            const vfloat weight = orders.choice_weights[row + choice],
                         around = so_far * after[next];
            before[next] += so_far * weight * orders.cell_weights[cell];
            choice_sums[choice] += around * orders.cell_weights[cell];
            orders.cell_sums[cell] += around * weight;
        }
    }
    for (int choice = 0; choice < choices; ++choice)
        orders.choice_sums[row + choice] = choice_sums[choice];
}

// Fills the sums from the weights, and returns the sum over all orders.
vfloat sum_orders(const trellis_plan trellis, order_sums& orders)
{
    const int all = (1 << trellis.tones) - 1;
    vfloat* const after = reinterpret_cast<vfloat*>(trellis.scratch);
    vfloat* const before = after + all + 1;
    after[all] = before[0] = splat(start_weight);
    // Most steps of a labelled pulse have four choices.
    for (int subpulse = trellis.tones - 1; subpulse >= 0; --subpulse)
        if (trellis.choices[subpulse] == 4)
            step_backward<4>(trellis, subpulse, orders, after);
        else
            step_backward<0>(trellis, subpulse, orders, after);
    for (int subpulse = 0; subpulse < trellis.tones; ++subpulse)
        if (trellis.choices[subpulse] == 4)
            step_forward<4>(trellis, subpulse, orders, after, before);
        else
            step_forward<0>(trellis, subpulse, orders, after, before);
    return after[0] * start_weight;
}

// The bits of one label, most significant first.
struct gray_label {
    int bits;
    vfloat chances[max_label_bits][2];

    int bit_of(int value, int bit) const { return (value ^ value >> 1) >> (bits - 1 - bit) & 1; }

    // The probability of each value, from the priors of the bits.
    RADCOM_INLINE void expect(int count, const float* priors, vfloat* weights)
    {
        bits = count;
        for (int bit = 0; bit < bits; ++bit) {
            const vfloat odds =
                vexp2(vclamp(load(priors + bit * max_lanes), -surest_ratio, surest_ratio));
            chances[bit][1] = 1 / (1 + odds);
            chances[bit][0] = odds * chances[bit][1];
        }
        for (int value = 0; value < 1 << bits; ++value) {
            vfloat weight = splat(1);
            for (int bit = 0; bit < bits; ++bit)
                weight *= chances[bit][bit_of(value, bit)];
            weights[value] = weight;
        }
    }

    RADCOM_INLINE void judge(const vfloat* sums, const vfloat* weights, float* ratios) const
    {
        for (int bit = 0; bit < bits; ++bit) {
            vfloat zero{}, one{};
            for (int value = 0; value < 1 << bits; ++value)
                if (bit_of(value, bit))
                    one += sums[value] * weights[value];
                else
                    zero += sums[value] * weights[value];
            const vfloat ratio =
                (zero * chances[bit][1] + vanishing) / (one * chances[bit][0] + vanishing);
            store(ratios + bit * max_lanes,
                  vclamp(vlog2(vmax(ratio, splat(vanishing))), -surest_ratio, surest_ratio));
        }
    }
};

// One subpulse's likelihoods [tone][phase], over the greatest of them.
RADCOM_INLINE void exponentiate(const float* cells, int tones, const cfloat* points, int phases,
                                vfloat* likelihoods)
{
    vfloat top = splat(-__builtin_inff());
    for (int tone = 0; tone < tones; ++tone) {
        const vfloat re = load(cells + 2 * tone * max_lanes);
        const vfloat im = load(cells + (2 * tone + 1) * max_lanes);
        vfloat best = top;
        for (int phase = 0; phase < phases; ++phase) {
            const vfloat projection = re * points[phase].real() + im * points[phase].imag();
            likelihoods[tone * phases + phase] = projection;
            best = phase ? vmax(projection, best) : projection;
        }
        top = vmax(best, top);
    }
    for (int i = 0; i < tones * phases; ++i)
        likelihoods[i] = vexp2(likelihoods[i] - top);
}

RADCOM_INLINE void demap(const trellis_plan& trellis, const label_plan labels, const float* cells,
                         const float* priors, float* ratios)
{
    const int tones = trellis.tones, phases = 1 << labels.phase_bits;
    vfloat* const likelihoods = reinterpret_cast<vfloat*>(labels.scratch);
    order_sums orders;
    gray_label choice_labels[max_labelled_tones], phase_labels[max_labelled_tones];
    vfloat phase_weights[max_labelled_tones][1 << max_label_bits];

    for (int subpulse = 0; subpulse < tones; ++subpulse) {
        const int bits = labels.choice_bits[subpulse];
        choice_labels[subpulse].expect(bits, priors, orders.choice_weights + subpulse * tones);
        priors += bits * max_lanes;
    }
    for (int subpulse = 0, cell = 0; subpulse < tones; ++subpulse) {
        phase_labels[subpulse].expect(labels.phase_bits, priors, phase_weights[subpulse]);
        priors += labels.phase_bits * max_lanes;
        exponentiate(cells + 2 * cell * max_lanes, tones, labels.points, phases,
                     likelihoods + cell * phases);
        for (int tone = 0; tone < tones; ++tone, ++cell) {
            vfloat weight{};
            for (int phase = 0; phase < phases; ++phase)
                weight += likelihoods[cell * phases + phase] * phase_weights[subpulse][phase];
            orders.cell_weights[cell] = weight;
        }
    }

    sum_orders(trellis, orders);

    for (int subpulse = 0; subpulse < tones; ++subpulse) {
        choice_labels[subpulse].judge(orders.choice_sums + subpulse * tones,
                                      orders.choice_weights + subpulse * tones, ratios);
        ratios += labels.choice_bits[subpulse] * max_lanes;
    }
    for (int subpulse = 0; subpulse < tones; ++subpulse) {
        vfloat sums[1 << max_label_bits];
        for (int phase = 0; phase < phases; ++phase) {
            vfloat sum{};
            for (int cell = subpulse * tones; cell < (subpulse + 1) * tones; ++cell)
                sum += orders.cell_sums[cell] * likelihoods[cell * phases + phase];
            sums[phase] = sum;
        }
        phase_labels[subpulse].judge(sums, phase_weights[subpulse], ratios);
        ratios += labels.phase_bits * max_lanes;
    }
}

} // namespace

void demap_labels(const trellis_plan& trellis, const label_plan& labels, const float* cells,
                  const float* priors, float* ratios)
{
    [[maybe_unused]] const flush_to_zero flushing;
    for (int lane = 0; lane < max_lanes; lane += lanes)
        // The same code with the default waveform's phases as a constant, which unrolls its loops.
        if (labels.phase_bits == 2)
            demap(trellis, {labels.choice_bits, 2, labels.points, labels.scratch}, cells + lane,
                  priors + lane, ratios + lane);
        else
            demap(trellis, labels, cells + lane, priors + lane, ratios + lane);
}

void weigh_orders(const trellis_plan& trellis, float* cells, float* totals)
{
    [[maybe_unused]] const flush_to_zero flushing;
    const int area = trellis.tones * trellis.tones;
    order_sums orders;
    for (int lane = 0; lane < max_lanes; lane += lanes) {
        for (int cell = 0; cell < area; ++cell) {
            orders.cell_weights[cell] =
                vexp2(vmin(load(cells + cell * max_lanes + lane), vfloat{}));
            orders.choice_weights[cell] = splat(1.0f / trellis.choices[cell / trellis.tones]);
        }
        const vfloat total = vmax(sum_orders(trellis, orders), splat(vanishing));
        for (int cell = 0; cell < area; ++cell)
            store(cells + cell * max_lanes + lane,
                  orders.cell_sums[cell] * orders.cell_weights[cell] / total);
        store(totals + lane, vlog2(total) - 2 * start_exponent);
    }
}

} // namespace gr::radcom::RADCOM_ISA
