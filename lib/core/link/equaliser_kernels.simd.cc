#include "core/link/equaliser_kernels.h"
#include "core/link/pair_vectors.h"

namespace gr::radcom::RADCOM_ISA
{

float combine_cells(const cfloat* cells, cfloat factor, int count, bool add, cfloat* sum)
{
    const vfloat factors = splat_pair(&factor);
    vfloat energy{};
    for (int i = 0; i < count; i += pairs_per_vector) {
        const int floats = 2 * (count - i);
        const vfloat values = load_first(cells + i, floats);
        const vfloat product = complex_product(values, factors);
        store_first(sum + i, add ? product + load_first(sum + i, floats) : product, floats);
        energy += values * values;
    }
    return total(energy);
}

void match_spectrum(const cfloat* received, const cfloat* channel, float weight, int bins, bool add,
                    cfloat* matched, cfloat* snr)
{
    for (int i = 0; i < bins; i += pairs_per_vector) {
        const vfloat gain = load(channel + i);
        const vfloat product = weight * conjugate_product(load(received + i), gain);
        store(matched + i, add ? product + load(matched + i) : product);
        store(snr + i, weight * norms(gain) + (add ? load(snr + i) : vfloat{}));
    }
}

void apply_mmse(int bins, float scale, cfloat* matched, cfloat* snr)
{
    for (int i = 0; i < bins; i += pairs_per_vector) {
        const vfloat error = 1.0f / (1.0f + load(snr + i));
        store(snr + i, error);
        store(matched + i, load(matched + i) * (error * scale));
    }
}

residual_sums correlate_residual(const cfloat* received, const cfloat* channel, const cfloat* sent,
                                 const cfloat* band, int bins, float scale, cfloat* out)
{
    vfloat models{}, residuals{}, along{}, across{};
    for (int i = 0; i < bins; i += pairs_per_vector) {
        const vfloat pulse = load(sent + i), model = complex_product(load(channel + i), pulse);
        const vfloat residual = load(received + i) - model, inside = load(band + i);
        store(out + i, scale * conjugate_product(residual, pulse));
        const vfloat model_inside = model * inside;
        models += model_inside * model;
        residuals += residual * inside * residual;
        along += model_inside * residual;
        across += model_inside * swapped(residual);
    }
    return {total(models), total(residuals), {total(along), total_turn(across)}};
}

void replace_spectrum(const cfloat* fresh, const cfloat* band, const cfloat* frequencies, int bins,
                      cfloat* kept, phase_tilt* tilt)
{
    vfloat power{}, power_f{}, power_ff{}, turn{}, turn_f{};
    for (int i = 0; i < bins; i += pairs_per_vector) {
        const vfloat now = load(fresh + i), before = load(kept + i),
                     inside = before * load(band + i);
        const vfloat f = load(frequencies + i), squares = inside * before;
        const vfloat products = inside * swapped(now);
        power += squares, power_f += squares * f, power_ff += squares * f * f;
        turn += products, turn_f += products * f;
        store(kept + i, now);
    }
    tilt->power += total(power), tilt->power_f += total(power_f), tilt->power_ff += total(power_ff);
    tilt->turn += total_turn(turn), tilt->turn_f += total_turn(turn_f);
}

} // namespace gr::radcom::RADCOM_ISA
