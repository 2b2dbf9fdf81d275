// SPDX-License-Identifier: GPL-3.0-or-later
// The simulated scene: its block, and the same on arrays.
#include "kernels/scene/engine.h"
#include <gnuradio/dfrc/scene.h>
#include <gnuradio/dfrc/uplink_scene.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::dfrc;

namespace
{

using samples = py::array_t<cfloat, py::array::c_style | py::array::forcecast>;

sim::stream flat(const samples& array) { return {array.data(), array.data() + array.size()}; }

/// Runs a new scene over [tx, sample] and returns what each port gave.
py::list simulate(const scene_config& config, const samples& sent)
{
    sim::engine engine(config);
    if (sent.ndim() != 2 || sent.shape(0) != config.n_tx)
        throw std::invalid_argument("samples must be [tx, sample], with a row for each antenna");
    std::vector<const cfloat*> x;
    for (int tx = 0; tx < config.n_tx; tx++)
        x.push_back(sent.data() + tx * sent.shape(1));
    sim::streams ports(engine.n_ports());
    for (auto& port : ports)
        port.reserve(sent.shape(1));
    for (int64_t taken = 0; taken < sent.shape(1);) {
        taken += engine.push(x.data(), taken, sent.shape(1));
        for (int port = 0; port < engine.n_ports(); port++)
            ports[port].insert(ports[port].end(), engine.output(port).begin(),
                               engine.output(port).end());
    }
    py::list result;
    for (const auto& port : ports)
        result.append(samples(port.size(), port.data()));
    return result;
}

} // namespace

PYBIND11_MODULE(scene, m)
{
    py::module::import("gnuradio.gr");

    py::class_<scene_reflector>(m, "Reflector")
        .def(py::init<double, double, double, double, double, cfloat, bool, cfloat>(),
             py::arg("delay"), py::arg("delay_rate"), py::arg("angle_rad"), py::arg("angle_rate"),
             py::arg("turn"), py::arg("amplitude"), py::arg("spreads"), py::arg("user_amplitude"));

    py::class_<scene_part>(m, "Part").def(
        py::init<scene_place, scene_place, scene_place, double, double, bool, cfloat, cfloat>(),
        py::arg("pivot"), py::arg("cosine"), py::arg("sine"), py::arg("turns_per_sample"),
        py::arg("turns_per_length"), py::arg("is_rod"), py::arg("amplitude"),
        py::arg("user_amplitude"));

    py::class_<scene_body>(m, "Body").def(
        py::init<std::complex<double>, std::complex<double>, double, double, double, double, bool,
                 std::vector<scene_part>>(),
        py::arg("start"), py::arg("forward"), py::arg("speed"), py::arg("acceleration"),
        py::arg("curvature"), py::arg("turn"), py::arg("spreads"), py::arg("parts"));

    py::class_<scene_user_place>(m, "UserPlace")
        .def(py::init<std::complex<double>, double, float>(), py::arg("place"),
             py::arg("direct_delay"), py::arg("echo_gain"));

    py::class_<scene_paths>(m, "Paths")
        .def(py::init<>())
        .def(py::init([](const samples& gains, std::vector<double> delays,
                         std::vector<double> dopplers) {
                 return scene_paths{flat(gains), delays, dopplers};
             }),
             py::arg("gains"), py::arg("delays"), py::arg("dopplers"));

    py::class_<scene_front_end>(m, "FrontEnd")
        .def(py::init<sim::stream, sim::stream, cfloat, double, double, float, uint64_t,
                      std::vector<float>, int>(),
             py::arg("gains"), py::arg("dc"), py::arg("image"), py::arg("cfo") = 0,
             py::arg("phase_step") = 0, py::arg("noise_var"), py::arg("seed"),
             py::arg("jitter") = py::list(), py::arg("jitter_len") = 1);

    py::class_<scene_link>(m, "Link").def(
        py::init([](const samples& taps, int64_t keyframe_len, double delay, double clock_ratio,
                    const scene_front_end& front_end, const scene_paths& paths,
                    std::optional<scene_user_place> user) {
            return scene_link{flat(taps),   static_cast<int>(taps.shape(3)),
                              keyframe_len, delay,
                              clock_ratio,  front_end,
                              paths,        user};
        }),
        py::arg("taps"), py::arg("keyframe_len"), py::arg("delay"), py::arg("clock_ratio"),
        py::arg("front_end"), py::arg("paths"), py::arg("user"));

    py::class_<scene_config>(m, "Config")
        .def(py::init<int, int, int, int, int, int, float, float, sim::stream,
                      std::vector<scene_link>, double, double, double, int,
                      std::vector<scene_reflector>, sim::stream, scene_front_end, bool, scene_paths,
                      double, scene_paths, scene_paths, bool, std::vector<scene_body>>(),
             py::arg("n_tx"), py::arg("n_rx"), py::arg("n_radar_rx"), py::arg("fft_len"),
             py::arg("cp_len"), py::arg("frame_symbols"), py::arg("dac_limit"),
             py::arg("saturation"), py::arg("tx_gains"), py::arg("links"), py::arg("spacing"),
             py::arg("radar_spacing"), py::arg("carrier"), py::arg("loop_delay"),
             py::arg("reflectors"), py::arg("leakage"), py::arg("radar_front_end"),
             py::arg("radar_reversed"), py::arg("echo_paths"), py::arg("paths_turn"),
             py::arg("tx_array"), py::arg("radar_array"), py::arg("any_signal"), py::arg("bodies"));

    py::class_<scene, gr::block, gr::basic_block, scene::sptr>(m, "scene")
        .def(py::init(&scene::make))
        .def("_set_noise", &scene::set_noise)
        .def("_set_targets", &scene::set_targets)
        .def("_samples", &scene::samples);

    py::class_<uplink_scene, gr::block, gr::basic_block, uplink_scene::sptr>(m, "uplink_scene")
        .def(py::init(&uplink_scene::make))
        .def("_set_gain", &uplink_scene::set_gain);

    m.def("simulate", &simulate);
}
