// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/dfrc/packet_port.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

PYBIND11_MODULE(network, m)
{
    using gr::dfrc::ip_route;
    using gr::dfrc::packet_port;
    py::module::import("gnuradio.gr");

    py::class_<ip_route>(m, "Route").def(py::init<std::array<uint8_t, 16>, int, int>());

    py::class_<packet_port, gr::block, gr::basic_block, packet_port::sptr>(m, "packet_port")
        .def(py::init([](const std::string& name, int descriptor, bool is_ip, double max_delay_s,
                         int user, const std::vector<ip_route>& routes) {
            return packet_port::make(name, descriptor, {is_ip, max_delay_s, user, routes});
        }))
        .def("close", &packet_port::close)
        .def("stats", &packet_port::stats);
}
