// SPDX-License-Identifier: GPL-3.0-or-later
// The radar's kernels. Shapes are checked here.
#include "cube.h"
#include "kernels/radar/reducer.h"
#include "kernels/radar/whole_frame.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <numeric>

namespace py = pybind11;
using namespace gr::dfrc;
using namespace gr::dfrc::radar;

namespace
{

using radar_samples = py::array_t<cfloat, py::array::c_style | py::array::forcecast>;

/// Reduces whole frames. After a slip, the streams may owe a frame, which is then left empty.
std::shared_ptr<interval> reduce_arrays(reducer& streams, const radar_samples& sent,
                                        const radar_samples& echo, int n_frames,
                                        int64_t first_frame)
{
    if (sent.ndim() != 2 || echo.ndim() != 2 || sent.shape(0) != streams.shape.n_tx ||
        echo.shape(0) != streams.shape.n_rx || sent.shape(1) != echo.shape(1) || n_frames < 1)
        throw std::invalid_argument("sent and echo have the wrong shapes");
    const int length = static_cast<int>(sent.shape(1));
    std::vector<const cfloat*> ports[2];
    for (int i = 0; i < 2; i++)
        for (const auto& samples = i ? echo : sent; ports[i].size() < size_t(samples.shape(0));)
            ports[i].push_back(samples.data(ports[i].size()));

    const py::gil_scoped_release release;
    auto out = std::make_shared<interval>(streams.shape, n_frames);
    out->clear(first_frame);
    for (int done[2] = {}; done[1] < length;) {
        const int i = done[0] > done[1];
        done[i] += streams.read(i ? side::echo : side::sent, ports[i].data(), done[i],
                                (i ? done[0] : length) - done[i]);
        while (streams.has_frame() && static_cast<int>(out->frames.size()) < n_frames)
            streams.reduce_frame(*out);
    }
    out->frames.resize(n_frames);
    out->select_frames();
    // Frames left over would make every later report late.
    while (streams.has_frame())
        streams.drop_frame();
    return out;
}

py::array_t<cdouble> payload_sums(const interval& frames)
{
    const frame_shape& s = frames.shape;
    py::array_t<cdouble> out({s.n_tx, s.n_tx});
    cdouble* sums = out.mutable_data();
    std::fill_n(sums, out.size(), 0);
    s.for_each_term([&](int row, int moment, cdouble factor) {
        if (const int own = row - s.n_cross_rows(); own >= 0)
            sums[moment - s.n_pairs()] +=
                factor * std::accumulate(frames.payload[own], frames.payload[own + 1], 0.0);
    });
    return out;
}

/// [subcarrier, symbol, tx]
py::array_t<cfloat> sounding_sent(const interval& frames)
{
    const frame_shape& s = frames.shape;
    py::array_t<cfloat> out({s.n_subcarriers, s.n_sounding, s.n_tx});
    cfloat* cell = out.mutable_data();
    for (int k = 0; k < s.n_subcarriers; k++)
        for (int row = 0; row < s.n_sounding * s.n_tx; row++)
            *cell++ = {frames.sounding_sent[row][k], frames.sounding_sent[row][s.width + k]};
    return out;
}

void estimate_channels(const interval& frames, const radar_samples& inverse, bool is_reversed,
                       py::array_t<cfloat, py::array::c_style> out)
{
    const frame_shape& s = frames.shape;
    if (inverse.size() != s.n_subcarriers * s.n_tx * s.n_sounding ||
        size_t(out.size()) != frames.frames.size() * s.n_subcarriers * s.n_pairs())
        throw std::invalid_argument("estimate: the shapes do not fit");
    frames.estimate(inverse.data(), is_reversed, out.mutable_data());
}

template <bool interval::frame_state::*flag>
py::array_t<bool> frame_flags(const interval& frames)
{
    py::array_t<bool> flags(frames.frames.size());
    for (size_t f = 0; f < frames.frames.size(); f++)
        flags.mutable_at(f) = frames.frames[f].*flag;
    return flags;
}

/// \param still [rx, tx, subcarrier]
double unfold_speed(const whole_frame& self, const radar_samples& still, const point& place,
                    double amplitude, const std::vector<known_point>& known)
{
    const frame_shape& s = self.shape();
    if (still.size() != s.n_pairs() * s.n_subcarriers)
        throw std::invalid_argument("the still echo has the wrong shape");
    rows<cfloat> padded_still(s.n_pairs(), s.width);
    for (int pair = 0; pair < s.n_pairs(); pair++)
        std::copy_n(still.data() + pair * s.n_subcarriers, s.n_subcarriers, padded_still[pair]);
    const py::gil_scoped_release release;
    return self.unfold(padded_still, place, amplitude, known);
}

} // namespace

PYBIND11_MODULE(radar, m)
{
    cube_bindings::bind(m);
    py::class_<geometry>(m, "Geometry")
        .def(py::init<int, int, double, double, double, double, std::vector<int>,
                      std::vector<double>, std::vector<double>, point, double>());
    py::class_<point_estimate>(m, "PointEstimate")
        .def_readonly("place", &point_estimate::place)
        .def_readonly("bound", &point_estimate::bound)
        .def_readonly("power", &point_estimate::power)
        .def_readonly("evidence", &point_estimate::evidence);
    py::class_<whole_frame>(m, "WholeFrame")
        .def(py::init<const geometry&, const interval&>(), py::keep_alive<1, 2>(),
             py::keep_alive<1, 3>())
        .def("unfold", &unfold_speed)
        .def("refine", &whole_frame::refine, py::call_guard<py::gil_scoped_release>())
        .def("illumination", &whole_frame::illumination);
    py::class_<reducer>(m, "Reducer")
        .def(py::init<frame_layout, int, int>())
        .def("reduce", &reduce_arrays);
    py::class_<interval, std::shared_ptr<interval>>(m, "Interval")
        .def_readonly("first_frame", &interval::first_frame)
        .def_readonly("skipped_s", &interval::skipped_s)
        .def_readonly("payload_symbols", &interval::payload_symbols)
        .def_readonly("anything_sent", &interval::anything_sent)
        .def_property_readonly("n_frames",
                               [](const interval& frames) { return frames.frames.size(); })
        .def_readonly("is_skimmed", &interval::is_skimmed)
        .def_readwrite("skim_later", &interval::skim_later)
        .def("sounding_sent", &sounding_sent)
        .def("estimate", &estimate_channels)
        .def("used", &frame_flags<&interval::frame_state::used>)
        .def("after_break", &frame_flags<&interval::frame_state::after_break>)
        .def("symbols_used", &interval::symbols_used)
        .def("payload_sums", &payload_sums);
}
