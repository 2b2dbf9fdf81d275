// SPDX-License-Identifier: GPL-3.0-or-later
// The sample path of the radar monitor.
#include "kernels/radar/interval.h"
#include <gnuradio/dfrc/radar_collector.h>

#include <pybind11/functional.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <atomic>
#include <mutex>
#include <shared_mutex>

namespace py = pybind11;
using gr::dfrc::radar_collector;

namespace
{

// An interpreter that exits under a running flowgraph waits for its threads with the GIL held.
// So just before, the analyses in hand are finished and no more are begun.
std::shared_mutex analysing;
std::atomic<bool> exiting = false;

void end_analyses()
{
    exiting = true;
    const py::gil_scoped_release release;
    const std::unique_lock lock(analysing);
}

radar_collector::sptr make(const gr::dfrc::frame_layout& layout, int n_radar_rx, int cpi_frames,
                           int max_intervals, bool drop_when_busy,
                           radar_collector::analysis analyse)
{
    const auto guarded = [analyse](gr::dfrc::radar::interval* cells, const auto& heard) {
        const std::shared_lock lock(analysing);
        return exiting ? radar_collector::messages{} : analyse(cells, heard);
    };
    return radar_collector::make(layout, n_radar_rx, cpi_frames, max_intervals, drop_when_busy,
                                 guarded);
}

} // namespace

PYBIND11_MODULE(radar_blocks, m)
{
    py::module::import("gnuradio.gr");
    py::module::import("atexit").attr("register")(py::cpp_function(&end_analyses));
    py::class_<radar_collector, gr::block, gr::basic_block, radar_collector::sptr>(
        m, "radar_collector")
        .def(py::init(&make))
        .def("frames_collected", &radar_collector::frames_collected)
        .def("intervals_dropped", &radar_collector::intervals_dropped)
        .def("realignments", &radar_collector::realignments);
}
