// SPDX-License-Identifier: GPL-3.0-or-later
// The air interface's tables and kernels, free of the scheduler.
#include "kernels/simd.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::dfrc;

PYBIND11_MODULE(phy, m)
{
    m.def("simd_enabled", &simd::enabled);
    m.def("set_simd_enabled", &simd::set_enabled);
    m.def("header_coded_bits", &header_coded_bits);

    py::class_<frame_layout>(m, "FrameLayout")
        .def(py::init<>())
        .def_readwrite("n_tx", &frame_layout::n_tx)
        .def_readwrite("n_rx", &frame_layout::n_rx)
        .def_readwrite("n_streams", &frame_layout::n_streams)
        .def_readwrite("n_users", &frame_layout::n_users)
        .def_readwrite("n_groups", &frame_layout::n_groups)
        .def_readwrite("fft_len", &frame_layout::fft_len)
        .def_readwrite("cp_len", &frame_layout::cp_len)
        .def_readwrite("sounding_start", &frame_layout::sounding_start)
        .def_readwrite("header_start", &frame_layout::header_start)
        .def_readwrite("pilot_start", &frame_layout::pilot_start)
        .def_readwrite("payload_start", &frame_layout::payload_start)
        .def_readwrite("payload_end", &frame_layout::payload_end)
        .def_readwrite("n_symbols", &frame_layout::n_symbols)
        .def_readwrite("ofdma", &frame_layout::ofdma)
        .def_readwrite("scale", &frame_layout::scale)
        .def_readwrite("subcarriers", &frame_layout::subcarriers)
        .def_readwrite("group", &frame_layout::group)
        .def_readwrite("group_user", &frame_layout::group_user)
        .def_readwrite("known", &frame_layout::known)
        .def_readwrite("spreading", &frame_layout::spreading);
}
