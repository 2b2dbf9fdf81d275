// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/dfrc/papr_reducer.h>

#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::dfrc;

PYBIND11_MODULE(papr, m)
{
    py::module::import("gnuradio.gr");

    py::class_<papr_totals>(m, "Totals")
        .def_readonly("symbols", &papr_totals::symbols)
        .def_readonly("clipped", &papr_totals::clipped)
        .def_readonly("energy", &papr_totals::energy)
        .def_readonly("error_energy", &papr_totals::error_energy)
        .def_readonly("covariance_in", &papr_totals::covariance_in)
        .def_readonly("covariance_out", &papr_totals::covariance_out);

    py::class_<papr_reducer, gr::sync_block, gr::block, gr::basic_block, papr_reducer::sptr>(
        m, "papr_reducer")
        .def(py::init(&papr_reducer::make))
        .def("_set_papr_db", &papr_reducer::set_papr_db)
        .def("_totals", &papr_reducer::totals);
}
