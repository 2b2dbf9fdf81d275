// SPDX-License-Identifier: GPL-3.0-or-later
// The radar's kernels. Shapes are checked here.
#include "kernels/radar/detector.h"
#include "kernels/radar/reducer.h"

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
std::unique_ptr<interval> reduce_arrays(reducer& streams, const radar_samples& sent,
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
    auto out = std::make_unique<interval>(streams.shape, n_frames);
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
    const int n = frames.shape.n_tx;
    py::array_t<cdouble> sums({n, n});
    for (int i = 0; i < n * n; i++)
        sums.mutable_data()[i] =
            std::accumulate(frames.payload[i], frames.payload[i] + frames.shape.width, cfloat());
    return sums;
}

/// The sounding of a finding, for `draw_map`.
struct radar_picture {
    std::shared_ptr<const sounding> heard;
    int background;
};

/// Returns the noise variance, each body as the tuple that radar/objects.py names, the picture if
/// anything was heard, and its noise.
py::tuple detect_objects(detector& self, const interval& frames,
                         const std::vector<search_map*>& maps, search_map& still_map,
                         const detector_settings& settings, const std::vector<point>& expected)
{
    for (size_t i = 0; i < std::max<size_t>(maps.size(), 1); i++)
        if (!maps.at(i) ||
            maps[i]->axes.n_frames != static_cast<int>((i + 1) * frames.frames.size()))
            throw std::invalid_argument("a map is for another number of frames");
    finding found;
    {
        const py::gil_scoped_release release;
        found = self.detect(frames, {maps, &still_map}, settings, expected);
    }
    py::list objects;
    for (const body& object : found.objects) {
        py::list ways;
        for (const direction& way : object.directions) {
            const clues& signs = way.signs;
            ways.append(py::make_tuple(
                way.place[range], way.place[speed], way.place[sine], way.variance,
                way.model_variance, way.bound, way.power, way.bounce_power, way.illumination,
                way.lag, signs.energy, signs.cluster, signs.strongest, signs.parting,
                signs.as_image, signs.has_image, signs.as_between, signs.as_far_wall));
        }
        objects.append(py::make_tuple(ways, object.n_paths, object.snr, object.misfit,
                                      object.verified, object.in_background));
    }
    const py::object picture =
        found.heard ? py::cast(radar_picture{found.heard, found.background}) : py::none();
    return py::make_tuple(found.noise_var, objects, picture, found.heard_noise);
}

/// Returns [speed, sine, range]. It keeps the GIL, so threads may share a map.
py::array_t<float> draw_map(search_map& map, const radar_picture& picture)
{
    if (picture.heard->n_frames() != static_cast<int>(map.grid.speed_window.size()))
        throw std::invalid_argument("the map is for another number of frames");
    sounding echo = *picture.heard;
    echo.set_background(picture.background);
    map.compute(echo);
    const int n_sines = static_cast<int>(map.grid.sines.size());
    return py::array_t<float>({map.grid.n_speeds, n_sines, map.grid.n_ranges}, map.power.data());
}

} // namespace

PYBIND11_MODULE(radar, m)
{
    py::class_<geometry>(m, "Geometry")
        .def(py::init<int, int, double, double, double, double, std::vector<int>,
                      std::vector<double>, std::vector<double>, point, point>());
    py::class_<map_grid>(m, "MapGrid")
        .def(py::init<int, int, std::vector<double>, std::vector<double>, std::vector<double>,
                      double>());
    py::class_<search_map>(m, "SearchMap")
        .def(py::init<geometry, map_grid>())
        .def("draw", &draw_map);
    py::class_<radar_picture>(m, "Sounding");
    py::class_<detector_settings>(m, "DetectorSettings").def(py::init<bool, int, int, int>());
    py::class_<detector>(m, "Detector").def(py::init()).def("detect", &detect_objects);
    py::class_<reducer>(m, "Reducer")
        .def(py::init<frame_layout, int, int>())
        .def("reduce", &reduce_arrays);
    py::class_<interval>(m, "Interval")
        .def_readonly("first_frame", &interval::first_frame)
        .def_readonly("skipped_s", &interval::skipped_s)
        .def_readonly("payload_symbols", &interval::payload_symbols)
        .def_readonly("anything_sent", &interval::anything_sent)
        .def_property_readonly("n_frames",
                               [](const interval& frames) { return frames.frames.size(); })
        .def("frames_used", &interval::frames_used)
        .def("symbols_used", &interval::symbols_used)
        .def("payload_sums", &payload_sums);
}
