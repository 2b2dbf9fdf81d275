// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/dfrc/burst_timing.h>
#include <gnuradio/dfrc/frame_link.h>
#include <gnuradio/dfrc/uplink_timing.h>
#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;
using gr::dfrc::burst_timing;
using gr::dfrc::frame_link;
using gr::dfrc::uplink_timing;

PYBIND11_MODULE(radios, module)
{
    py::module::import("gnuradio.gr");
    module.attr("WINDOW") = frame_link::window;
    module.attr("LENGTH_TAG") = burst_timing::length_tag;

    py::class_<frame_link, frame_link::sptr>(module, "FrameLink")
        .def(py::init(&frame_link::make), "frame_len"_a, "n_out"_a, "n_in"_a, "leads"_a,
             "timeout_s"_a, "expendable"_a = false)
        .def_property_readonly("packer", &frame_link::packer)
        .def_property_readonly("unpacker", &frame_link::unpacker)
        .def("stats", &frame_link::stats);

    py::class_<uplink_timing, gr::block, gr::basic_block, uplink_timing::sptr>(module,
                                                                               "uplink_timing")
        .def(py::init(&uplink_timing::make))
        .def("stats", &uplink_timing::stats);

    py::class_<burst_timing, burst_timing::sptr>(module, "BurstTiming")
        .def(py::init(&burst_timing::make), "frame_len"_a, "burst_len"_a, "n_tx"_a, "n_rx"_a,
             "sample_rate"_a, "lead"_a, "head_len"_a = 0)
        .def_property_readonly("tagger", &burst_timing::tagger)
        .def_property_readonly("aligner", &burst_timing::aligner)
        .def("set_correction", &burst_timing::set_correction, "tx_weights"_a, "delay"_a)
        .def("set_equalisers", &burst_timing::set_equalisers, "fft_len"_a, "cp_len"_a,
             "tx_weights"_a, "rx_weights"_a, "delay"_a)
        .def("set_trims", &burst_timing::set_trims, "tx"_a, "rx"_a)
        .def("request_probes", &burst_timing::request_probes, "count"_a, "test_frame"_a)
        .def("stats", &burst_timing::stats);
}
