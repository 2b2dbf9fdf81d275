// SPDX-License-Identifier: GPL-3.0-or-later
// The air interface's tables and kernels, free of the scheduler.
#include "kernels/codes/convolutional.h"
#include "kernels/link/constellation.h"
#include "kernels/link/equaliser.h"
#include "kernels/link/frame_grid.h"
#include "kernels/link/smoother.h"
#include "kernels/support/simd.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <numeric>

namespace py = pybind11;
using namespace gr::dfrc;

namespace
{

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void bind_coding(py::module& m)
{
    std::vector<std::string> rate_names;
    for (const code_rate& rate : convolutional_rates)
        rate_names.push_back(rate.name());
    m.attr("CODE_RATES") = py::tuple(py::cast(rate_names));
    m.attr("CELL_BITS") = py::tuple(py::cast(cell_bits));
    m.attr("SOFT_BIT_SCALE") = soft_bit_scale;
    // Bit i of the index is the cell's i-th: even ones set I, odd ones Q.
    m.def("constellation", [](int bits) {
        if (std::find(cell_bits.begin(), cell_bits.end(), bits) == cell_bits.end())
            throw std::invalid_argument("bits must be one of CELL_BITS");
        array<cfloat> points(1 << bits);
        std::vector<uint8_t> digits(bits);
        for (uint32_t index = 0; index < 1u << bits; index++) {
            for (int i = 0; i < bits; i++)
                digits[i] = index >> i & 1;
            points.mutable_at(index) = 0;
            if (bits)
                mapper().map({{&index, 1, bits}}, digits.data(), points.mutable_data());
        }
        return points;
    });

    m.def("convolutional_encode", [](const array<uint8_t>& bytes) {
        array<uint8_t> coded(convolutional_code::coded_bits(bytes.size()));
        convolutional_code().encode(bytes.data(), bytes.size(), coded.mutable_data());
        return coded;
    });
    m.def("convolutional_decode", [](const array<int16_t>& soft) {
        const int n_bytes = std::max<int>(soft.size() / 16, 1);
        if (soft.size() != convolutional_code::coded_bits(n_bytes))
            throw std::invalid_argument("soft must hold 16 values a byte and 12 for the tail");
        array<uint8_t> bytes(n_bytes);
        convolutional_code().decode(soft.data(), n_bytes, bytes.mutable_data());
        return bytes;
    });
}

void require(bool holds)
{
    if (!holds)
        throw std::invalid_argument("the arrays' shapes do not fit each other");
}

/// The receiver's kernels one by one, so that tests can hold each to a plain reference.
void bind_receiver(py::module& m)
{
    // channel is [layer, rx, subcarrier], received [rx, subcarrier]. Returns cells and SINR.
    m.def("equalise", [](const array<cfloat>& channel, const array<cfloat>& received,
                         float noise_var, bool one_tap, int first_layer, int n_streams) {
        const int n_layers = channel.shape(0), n_rx = channel.shape(1), n = channel.shape(2);
        require(channel.ndim() == 3 && received.size() == n_rx * n && first_layer >= 0 &&
                n_streams > 0 && n_streams <= std::min(n_rx, n_layers - first_layer));
        frame_layout layout;
        layout.n_rx = n_rx, layout.n_streams = n_streams, layout.fft_len = n;
        for (int k = 0; k < n; k++)
            layout.subcarriers.push_back(k - n / 2);
        rows<cfloat> gains(n_layers * n_rx, n);
        std::copy_n(channel.data(), channel.size(), gains[0]);
        std::vector<const cfloat*> antennas;
        for (int rx = 0; rx < n_rx; rx++)
            antennas.push_back(received.data() + rx * n);

        equaliser kernel(layout);
        const equaliser::layers used{n_layers, first_layer, n_streams};
        one_tap ? kernel.set_one_tap(gains, used, noise_var)
                : kernel.set_joint(gains, used, noise_var);
        array<cfloat> cells({n_streams, n});
        std::vector<cfloat*> streams;
        for (int stream = 0; stream < n_streams; stream++)
            streams.push_back(cells.mutable_data(stream));
        kernel.weights().apply(antennas.data(), n_rx, streams.data(), n_streams, 0);
        return py::make_tuple(cells, array<float>({n_streams, n}, kernel.sinr(0)));
    });

    // Cells of one modulation. The soft bits come in planes: [plane, cell, I or Q].
    m.def("demap", [](const array<cfloat>& cells, int bits, const array<float>& sinr) {
        require(sinr.size() == cells.size() &&
                std::count(cell_bits.begin() + 1, cell_bits.end(), bits));
        std::vector<uint32_t> all(cells.size());
        std::iota(all.begin(), all.end(), 0);
        array<int8_t> soft(bits * cells.size());
        mapper().demap({{all.data(), int(all.size()), bits}}, cells.data(), sinr.data(),
                       soft.mutable_data());
        return soft;
    });
    m.def("information",
          [](const array<int8_t>& soft) { return information(soft.data(), soft.size()); });

    m.def("smooth", [](const frame_layout& layout, const array<cfloat>& estimates,
                       float error_var) {
        require(estimates.ndim() == 2 && estimates.shape(1) == layout.n_subcarriers());
        array<cfloat> smoothed({estimates.shape(0), estimates.shape(1)}, estimates.data());
        smoother(layout.subcarriers).smooth(smoothed.mutable_data(), estimates.shape(0), error_var);
        return smoothed;
    });
}

} // namespace

PYBIND11_MODULE(phy, m)
{
    m.def("simd_enabled", &simd::enabled);
    m.def("set_simd_enabled", &simd::set_enabled);
    m.def("header_coded_bits", &header_coded_bits);
    m.def("header_cells", &header_cells);
    bind_coding(m);
    bind_receiver(m);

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
        .def_readwrite("frame_version", &frame_layout::frame_version)
        .def_readwrite("sample_rate", &frame_layout::sample_rate)
        .def_readwrite("sdma", &frame_layout::sdma)
        .def_readwrite("extra_layers", &frame_layout::extra_layers)
        .def_readwrite("training", &frame_layout::training)
        .def_readwrite("tracking", &frame_layout::tracking)
        .def_readwrite("uplink_symbols", &frame_layout::uplink_symbols)
        .def_readwrite("n_radar_rx", &frame_layout::n_radar_rx)
        .def_readwrite("known", &frame_layout::known)
        .def_readwrite("spreading", &frame_layout::spreading);
}
