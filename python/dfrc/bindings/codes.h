// SPDX-License-Identifier: GPL-3.0-or-later
// The codecs on NumPy arrays with one row for each block, and the choice of instruction set.
#pragma once

#include "kernels/codes/codec.h"
#include "kernels/support/simd.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::dfrc::codec_bindings
{

namespace py = pybind11;

template <class T>
using blocks = py::array_t<T, py::array::c_style>;

/// A codec at one rate, which keeps what the failed transmissions of each row have left.
class row_codec
{
public:
    row_codec(bool ldpc, int numerator, int denominator)
        : d_codec(make_codec(ldpc ? code_family::ldpc : code_family::convolutional)),
          d_rate{numerator, denominator}
    {
    }

    int capacity(int n_bits) const { return d_codec->capacity(n_bits, d_rate); }

    blocks<uint8_t> encode(const blocks<uint8_t>& data, int n_bits, uint64_t key, int first_bit)
    {
        const codec_config config{static_cast<int>(data.shape(1)), n_bits, d_rate, first_bit};
        blocks<uint8_t> bits({data.shape(0), py::ssize_t{std::max(n_bits, 1)}});
        for (py::ssize_t row = 0; row < data.shape(0); row++)
            d_codec->encode(config, data.data(row), key, bits.mutable_data(row));
        return bits;
    }

    /// Returns the data, and the iterations that each block took: 0 for one that failed.
    py::tuple decode(const blocks<int8_t>& soft, int n_bytes, uint64_t key, int first_bit,
                     bool combine)
    {
        const codec_config config{n_bytes, static_cast<int>(soft.shape(1)), d_rate, first_bit};
        blocks<uint8_t> data({soft.shape(0), py::ssize_t{std::max(n_bytes, 1)}});
        blocks<int> iterations(soft.shape(0));
        std::fill_n(data.mutable_data(), data.size(), 0);
        d_earlier.resize(soft.shape(0));
        for (py::ssize_t row = 0; row < soft.shape(0); row++) {
            const uint8_t* found =
                d_codec->decode(config, soft.data(row), key, combine ? &d_earlier[row] : nullptr);
            iterations.mutable_at(row) = found ? d_codec->iterations() : 0;
            if (found)
                std::copy_n(found, n_bytes, data.mutable_data(row));
        }
        return py::make_tuple(data, iterations);
    }

private:
    std::unique_ptr<codec> d_codec;
    code_rate d_rate;
    std::vector<soft_buffer> d_earlier;
};

inline void bind(py::module& m)
{
    using namespace py::literals;
    py::class_<row_codec>(m, "codec")
        .def(py::init<bool, int, int>(), "ldpc"_a, "numerator"_a, "denominator"_a)
        .def("capacity", &row_codec::capacity)
        .def("encode", &row_codec::encode, "data"_a, "n_bits"_a, "key"_a = 0, "first_bit"_a = 0)
        .def("decode", &row_codec::decode, "soft"_a, "n_bytes"_a, "key"_a = 0, "first_bit"_a = 0,
             "combine"_a = false);
    m.def("simd_targets", &simd::target_names);
    m.def("simd_target", &simd::active_name);
    m.def("select_simd_target", &simd::select);
}

} // namespace gr::dfrc::codec_bindings
