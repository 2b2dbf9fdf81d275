// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/topology.h"

#include <pmt/pmt.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace
{

// NumPy arrays to PMT vectors in one copy; pmt's own bindings go through Python lists.
template <class T>
void define_to_pmt(py::module& m, pmt::pmt_t (*init)(size_t, const T*))
{
    m.def(
        "to_pmt",
        [init](const py::array_t<T, py::array::c_style>& array) {
            return init(array.size(), array.data());
        },
        py::arg("array").noconvert());
}

} // namespace

PYBIND11_MODULE(support, m)
{
    py::module::import("gnuradio.gr");
    m.def("streams_to_await", &gr::dfrc::streams_to_await);
    m.def("has_ended", &gr::dfrc::has_ended);
    m.def("forget_end", &gr::dfrc::forget_end);
    m.def("ask_to_end", &gr::dfrc::ask_to_end);

    define_to_pmt<uint8_t>(m, pmt::init_u8vector);
    define_to_pmt<int64_t>(m, pmt::init_s64vector);
    define_to_pmt<float>(m, pmt::init_f32vector);
    define_to_pmt<double>(m, pmt::init_f64vector);
    define_to_pmt<std::complex<float>>(m, pmt::init_c32vector);
    define_to_pmt<std::complex<double>>(m, pmt::init_c64vector);

    m.def("to_bytes", [](const pmt::pmt_t& vector) {
        size_t size = 0;
        if (pmt::length(vector) == 0)
            return py::bytes();
        const void* data = pmt::uniform_vector_elements(vector, size);
        return py::bytes(static_cast<const char*>(data), size);
    });
}
