// SPDX-License-Identifier: GPL-3.0-or-later
// The radar's kernels on NumPy arrays. Shapes are checked here, and the GIL is released.
#include "kernels/radar/cell_reader.h"
#include "kernels/radar/moments.h"
#include "kernels/radar/residual.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;
using namespace gr::dfrc;
using namespace gr::dfrc::radar;

namespace
{

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using shape = std::vector<py::ssize_t>;

template <class T>
const T* checked(const array<T>& values, const shape& expected, const char* name)
{
    if (shape(values.shape(), values.shape() + values.ndim()) != expected)
        throw std::invalid_argument(std::string(name) + " has the wrong shape");
    return values.data();
}

void check_symbols(const interval& cells, int first, int last)
{
    if (first < 0 || last < first || last > cells.frame_symbols)
        throw std::invalid_argument("the symbols must lie within a frame");
}

/// Owns the arrays that target_waves points into.
struct waves {
    array<cf> tx;
    array<double> phase, rate;

    target_waves view(const interval& cells) const
    {
        const int count = static_cast<int>(tx.shape(0));
        return {count, checked(tx, {count, cells.sent.n_ports}, "tx"),
                checked(phase, {count, cells.n_subcarriers}, "phase"),
                checked(rate, {count, cells.n_subcarriers}, "rate")};
    }
};

/// Owns the arrays that echo_model points into.
struct model {
    waves targets;
    array<cf> rx, still;

    echo_model view(const interval& cells) const
    {
        const target_waves seen = targets.view(cells);
        const int n_rx = cells.echo.n_ports;
        return {seen, checked(rx, {seen.count, n_rx}, "rx"),
                checked(still, {cells.n_subcarriers, n_rx, cells.sent.n_ports}, "still")};
    }
};

void fill(cell_grid& grid, const frame_layout& layout, const array<cf>& samples, bool is_echo)
{
    const int length = grid.n_symbols * layout.symbol_len();
    const cf* data = checked(samples, {grid.n_ports, length}, is_echo ? "echo" : "sent");
    std::vector<const cf*> ports(grid.n_ports);
    for (size_t port = 0; port < ports.size(); ++port)
        ports[port] = data + port * length;
    cell_reader(layout, grid.n_ports, is_echo).read(ports.data(), 0, length, 0, grid);
}

interval demodulate(const frame_layout& layout, const array<cf>& sent, const array<cf>& echo,
                    int64_t first_frame)
{
    interval cells(layout, static_cast<int>(echo.shape(0)),
                   static_cast<int>(echo.shape(1) / layout.frame_len()));
    cells.first_frame = first_frame;
    fill(cells.sent, layout, sent, false);
    fill(cells.echo, layout, echo, true);
    return cells;
}

array<float> energies(const interval& cells, const cell_grid& grid)
{
    return array<float>(shape{cells.n_frames, cells.frame_symbols}, grid.energy.data());
}

void blank(interval& cells, const array<bool>& symbols)
{
    const bool* chosen = checked(symbols, {cells.n_frames, cells.frame_symbols}, "symbols");
    for (int symbol = 0; symbol < cells.n_symbols(); ++symbol) {
        if (chosen[symbol]) {
            cells.sent.blank(symbol);
            cells.echo.blank(symbol);
        }
    }
}

template <class Kernel>
auto without_gil(Kernel kernel)
{
    const py::gil_scoped_release release;
    return kernel();
}

py::tuple bound_still_moments(const interval& cells, int split)
{
    check_symbols(cells, 0, split);
    const shape size{cells.n_subcarriers, cells.sent.n_ports + cells.echo.n_ports,
                     cells.sent.n_ports};
    array<cd> before(size), after(size);
    without_gil([&, early = before.mutable_data(), late = after.mutable_data()] {
        still_moments(cells, split, early, late);
    });
    return py::make_tuple(before, after);
}

array<cd> bound_wave_moments(const interval& cells, const waves& targets, const array<cf>& tx_slope,
                             double middle)
{
    const target_waves seen = targets.view(cells);
    const cf* slope = checked(tx_slope, {seen.count, cells.sent.n_ports}, "tx_slope");
    const int rows = rows_per_target * seen.count;
    array<cd> out({cells.n_subcarriers, cells.sent.n_ports + cells.echo.n_ports + rows, rows});
    without_gil([&, data = out.mutable_data()] { wave_moments(cells, seen, slope, middle, data); });
    return out;
}

py::tuple bound_sound_residual(const interval& cells, const model& known, int first, int last)
{
    check_symbols(cells, first, last);
    const echo_model seen = known.view(cells);
    array<cf> out({cells.n_frames, cells.echo.n_ports * cells.sent.n_ports, cells.n_subcarriers});
    const double energy = without_gil(
        [&, data = out.mutable_data()] { return sound_residual(cells, seen, first, last, data); });
    return py::make_tuple(out, energy);
}

py::tuple bound_probe_residual(const interval& cells, const model& known, const waves& probe,
                               const array<cf>& rx)
{
    const echo_model seen = known.view(cells);
    const target_waves wave = probe.view(cells);
    const cf* weights = checked(rx, {cells.echo.n_ports}, "rx");
    if (wave.count != 1)
        throw std::invalid_argument("the probe must be one wave");
    array<cd> out(cells.n_symbols());
    const double energy = without_gil([&, data = out.mutable_data()] {
        return probe_residual(cells, seen, wave, weights, data);
    });
    return py::make_tuple(out, energy);
}

array<cf> bound_steer(const array<cf>& weights, const array<cf>& values)
{
    const int n_beams = weights.shape(0), n_elements = weights.shape(1);
    const int n_frames = values.shape(0), length = values.shape(2);
    const cf* w = checked(weights, {n_beams, n_elements}, "weights");
    const cf* in = checked(values, {n_frames, n_elements, length}, "values");
    array<cf> out({n_frames, n_beams, length});
    without_gil([&, data = out.mutable_data()] {
        for (size_t frame = 0; frame < static_cast<size_t>(n_frames); ++frame)
            steer(w, n_beams, in + frame * n_elements * length, n_elements, length,
                  data + frame * n_beams * length);
    });
    return out;
}

} // namespace

PYBIND11_MODULE(radar, m)
{
    py::class_<waves>(m, "Waves").def(py::init<array<cf>, array<double>, array<double>>());
    py::class_<model>(m, "Model").def(py::init<waves, array<cf>, array<cf>>());
    py::class_<interval>(m, "Cells")
        .def(py::init(&demodulate))
        .def_readonly("first_frame", &interval::first_frame)
        .def_readonly("n_frames", &interval::n_frames)
        .def("sent_energy", [](const interval& cells) { return energies(cells, cells.sent); })
        .def("echo_energy", [](const interval& cells) { return energies(cells, cells.echo); })
        .def("blank", &blank)
        .def("still_moments", &bound_still_moments)
        .def("wave_moments", &bound_wave_moments)
        .def("sound_residual", &bound_sound_residual)
        .def("probe_residual", &bound_probe_residual);
    m.def("steer", &bound_steer);
}
