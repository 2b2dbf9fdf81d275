// SPDX-License-Identifier: GPL-3.0-or-later
// The sample path of the radar monitor.
#include "kernels/radar/interval.h"
#include <gnuradio/dfrc/radar_collector.h>

#include <pybind11/functional.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using gr::dfrc::radar_collector;

PYBIND11_MODULE(radar_blocks, m)
{
    py::module::import("gnuradio.gr");
    py::class_<radar_collector, gr::block, gr::basic_block, radar_collector::sptr>(
        m, "radar_collector")
        .def(py::init(&radar_collector::make))
        .def("frames_collected", &radar_collector::frames_collected)
        .def("intervals_dropped", &radar_collector::intervals_dropped);
}
