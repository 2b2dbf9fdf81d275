// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/topology.h"
#include "messages.h"

#include <pybind11/stl.h>

#include <utility>

namespace py = pybind11;

namespace
{

/// A thread that Python did not start gets a new thread state for each call into Python, and with
/// it a new mapping of memory for its frames. That costs more than most handlers do.
void keep_thread_state(bool keep)
{
    static thread_local bool is_kept = false;
    if (std::exchange(is_kept, keep) == keep)
        return;
    if (keep)
        PyGILState_Ensure();
    else
        PyGILState_Release(PyGILState_LOCKED);
}

} // namespace

PYBIND11_MODULE(support, m)
{
    py::module::import("gnuradio.gr");
    m.def("streams_to_await", &gr::dfrc::streams_to_await);
    m.def("has_ended", &gr::dfrc::has_ended);
    m.def("forget_end", &gr::dfrc::forget_end);
    m.def("ask_to_end", &gr::dfrc::ask_to_end);
    m.def("keep_thread_state", &keep_thread_state);
    m.def("to_pmt", &gr::dfrc::message_bindings::to_pmt);
    m.def("from_pmt", &gr::dfrc::message_bindings::from_pmt);
}
