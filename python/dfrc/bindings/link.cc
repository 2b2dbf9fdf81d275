// SPDX-License-Identifier: GPL-3.0-or-later
// The link's blocks. python/dfrc/blocks checks their parameters and gives them their public form.
#include <gnuradio/dfrc/framer.h>
#include <gnuradio/dfrc/ofdm.h>
#include <gnuradio/dfrc/precoder.h>
#include <gnuradio/dfrc/receiver.h>
#include <gnuradio/dfrc/uplink_receiver.h>

#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::dfrc;

namespace
{

template <class Block>
auto bind_block(py::module& m, const char* name)
{
    return py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>(
        m, name);
}

} // namespace

PYBIND11_MODULE(link, m)
{
    py::module::import("gnuradio.gr");

    bind_block<framer>(m, "framer")
        .def(py::init([](const frame_layout& layout, uint16_t session, size_t queue_bytes,
                         bool retransmit, int max_csi_age, bool lockstep, uint64_t n_frames,
                         bool stop_when_done, uint64_t patience, uint64_t min_frames, bool modulate,
                         float peak_limit, bool stop_when_received) {
            return framer::make(layout, {session, queue_bytes, retransmit, max_csi_age, lockstep,
                                         n_frames, stop_when_done, patience, min_frames, modulate,
                                         peak_limit, stop_when_received});
        }))
        .def("stats", &framer::stats);

    bind_block<precoder>(m, "precoder")
        .def(py::init(&precoder::make))
        .def("stats", &precoder::stats);

    bind_block<ofdm_modulator>(m, "ofdm_modulator")
        .def(py::init(&ofdm_modulator::make))
        .def("stats", &ofdm_modulator::stats);

    bind_block<ofdm_demodulator>(m, "ofdm_demodulator").def(py::init(&ofdm_demodulator::make));

    bind_block<receiver>(m, "receiver")
        .def(py::init([](const frame_layout& layout, int user, uint32_t id, int report_interval,
                         int symbol_interval, int threads, int retries, int64_t lead,
                         size_t queue_bytes) {
            return receiver::make(layout, {user, id, report_interval, symbol_interval, threads,
                                           retries, lead, queue_bytes});
        }))
        .def("stats", &receiver::stats)
        .def("uplink_stats", &receiver::uplink_stats);

    bind_block<uplink_receiver>(m, "uplink_receiver")
        .def(py::init([](const frame_layout& layout, std::optional<uint16_t> session,
                         std::optional<int> delay) {
            return uplink_receiver::make(layout, {session, delay});
        }))
        .def("_users", &uplink_receiver::users);
}
