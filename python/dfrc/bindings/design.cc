// SPDX-License-Identifier: GPL-3.0-or-later
// The precoder design's kernels on NumPy arrays; design/plain.py says what each one does.
#include "interior.h"
#include "kernels/design/ar_max.h"
#include "kernels/design/products.h"
#include "kernels/design/secular.h"
#include "kernels/design/spectra.h"
#include "kernels/design/uncertainty.h"
#include "kernels/design/water_filling.h"
#include "multiuser.h"
#include "stacks.h"

#include <algorithm>

namespace
{

complex_array matmul(const complex_array& left, const complex_array& right)
{
    const stack a = view(left), b = view(right);
    const size_t count = std::max(a.count, b.count);
    require(has_shape(a, count, a.rows, b.rows) && has_shape(b, count, a.cols, b.cols),
            "matmul: the shapes do not fit");
    output out(count, a.rows, b.cols);
    run(entries(a) + entries(b), [&] { design::matmul(a, b, out.view); });
    return out.array;
}

complex_array gram(const complex_array& array)
{
    const stack a = view(array);
    output out(a.count, a.rows, a.rows);
    run(entries(a), [&] { design::gram(a, out.view); });
    return out.array;
}

/// Returns room for hᴴ x + basis y.
output combination(stack h, stack x, stack basis, stack y)
{
    require(has_shape(x, h.count, h.rows, y.cols) && has_shape(basis, h.count, h.cols, y.rows) &&
                has_shape(y, h.count, basis.cols, x.cols),
            "combine: the shapes do not fit");
    return {h.count, h.cols, x.cols};
}

complex_array combine(const complex_array& channel, const complex_array& on_channel,
                      const complex_array& beams, const complex_array& on_beams)
{
    const stack h = view(channel), x = view(on_channel), basis = view(beams), y = view(on_beams);
    const output out = combination(h, x, basis, y);
    run(entries(h), [&] { design::combine(h, x, basis, y, out.view); });
    return out.array;
}

py::tuple precode(const complex_array& channel, const complex_array& on_channel,
                  const complex_array& beams, const complex_array& on_beams)
{
    const stack h = view(channel), x = view(on_channel), basis = view(beams), y = view(on_beams);
    const output out = combination(h, x, basis, y), effective(h.count, h.rows, x.cols);
    run(entries(h), [&] { design::precode(h, x, basis, y, out.view, effective.view); });
    return py::make_tuple(out.array, effective.array);
}

py::tuple beam_powers(const complex_array& beams, const complex_array& precoder)
{
    const stack probes = view(beams), f = view(precoder);
    require(has_shape(probes, 1, probes.rows / 2 * 2, f.rows),
            "beam_powers: the shapes do not fit");
    real_array on_sum(probes.rows / 2), on_difference(probes.rows / 2);
    double *sums = on_sum.mutable_data(), *differences = on_difference.mutable_data();
    run(entries(f), [&] { design::beam_powers(probes, f, sums, differences); });
    return py::make_tuple(on_sum, on_difference);
}

void align_phases(complex_array& precoder)
{
    const stack a = view(precoder);
    const design::output_stack in_place{precoder.mutable_data(), a.count, a.rows, a.cols};
    run(entries(a), [&] { design::align_phases(in_place); });
}

complex_array add_errors(const complex_array& mean, const complex_array& precoder,
                         const complex_array& draws, double scale)
{
    const stack effective = view(mean), f = view(precoder), errors = view(draws);
    require(effective.count == f.count && effective.cols == f.cols &&
                has_shape(errors, errors.count, effective.rows, f.rows),
            "add_errors: the shapes do not fit");
    const output out(2 * errors.count * f.count, effective.rows, f.cols);
    run(errors.count * entries(f),
        [&] { design::add_errors(effective, f, errors, scale, out.view.data); });
    return out.array;
}

py::tuple spectrum(stack a, void (*kernel)(stack, double*, design::output_stack))
{
    const size_t kept = std::min(a.rows, a.cols);
    real_array values({a.count, kept});
    double* first_value = values.mutable_data();
    std::fill_n(first_value, values.size(), 0.0);
    output vectors(a.count, a.rows, kept);
    run(entries(a), [&] { kernel(a, first_value, vectors.view); });
    return py::make_tuple(values, vectors.array);
}

py::tuple eigh(const complex_array& array)
{
    const stack a = view(array);
    require(a.rows == a.cols, "eigh: the matrices must be square");
    return spectrum(a, design::eigh);
}

py::tuple modes(const complex_array& channel) { return spectrum(view(channel), design::modes); }

complex_array raise_modes(const complex_array& array, double added)
{
    const stack channel = view(array);
    const output out(channel.count, channel.rows, channel.cols);
    run(entries(channel), [&] { design::raise_modes(channel, added, out.view); });
    return out.array;
}

py::tuple ar_max_weights(const complex_array& channel, const complex_array& heard,
                         const complex_array& signal, double noise_var, double rho, double power,
                         bool is_free, bool normalize)
{
    const stack h = view(channel), through = view(heard), beams = view(signal);
    require(has_shape(through, h.count, h.rows, beams.cols) &&
                has_shape(beams, h.count, h.cols, through.cols),
            "ar_max_weights: the shapes do not fit");
    const size_t n = std::min(h.rows, h.cols);
    const output on_channel(h.count, h.rows, n), on_beams(h.count, beams.cols, n);
    double nats = 0;
    run(entries(h), [&] {
        nats =
            design::ar_max_weights({h, through, beams, noise_var, rho, power, is_free, normalize},
                                   on_channel.view, on_beams.view);
    });
    return py::make_tuple(on_channel.array, on_beams.array, nats);
}

double mean_log_det(const complex_array& array, double scale)
{
    const stack a = view(array);
    double mean = 0;
    run(entries(a), [&] { mean = design::mean_log_det(a, scale); });
    return mean;
}

real_array water_fill(const real_array& floors, const real_array& widths, double total)
{
    const size_t n = floors.size();
    require(n > 0 && widths.size() == floors.size(), "water_fill: each floor needs one width");
    real_array out(n);
    double* first = out.mutable_data();
    run(n, [&] { design::water_fill(floors.data(), widths.data(), n, total, first); });
    return out;
}

real_array least_ridge(const real_array& weights, const real_array& poles,
                       const real_array& budgets, double start)
{
    const size_t count = budgets.size();
    require(weights.ndim() == 2 && weights.shape(0) == budgets.size() &&
                poles.size() == weights.size(),
            "least_ridge: the shapes do not fit");
    const size_t n = weights.shape(1);
    real_array out(count);
    double* ridges = out.mutable_data();
    run(count * n, [&] {
        for (size_t k = 0; k < count; k++)
            ridges[k] = design::least_ridge(weights.data() + k * n, poles.data() + k * n, n,
                                            budgets.data()[k], start);
    });
    return out;
}

} // namespace

PYBIND11_MODULE(design, m)
{
    m.def("add_errors", &add_errors);
    m.def("align_phases", &align_phases, py::arg("precoder").noconvert());
    m.def("ar_max_weights", &ar_max_weights);
    m.def("beam_powers", &beam_powers);
    m.def("combine", &combine);
    m.def("eigh", &eigh);
    m.def("gram", &gram);
    m.def("least_ridge", &least_ridge);
    m.def("matmul", &matmul);
    m.def("mean_log_det", &mean_log_det);
    m.def("modes", &modes);
    m.def("precode", &precode);
    m.def("raise_modes", &raise_modes);
    m.def("water_fill", &water_fill);
    bind_interior(m);
    gr::dfrc::multiuser::bind(m);
}
