// SPDX-License-Identifier: GPL-3.0-or-later
// What feeds and drains the blocks that are timed. It is in C++, as a real radio is, and as cheap
// as it can be, since it takes from the same cores.
#include "codes.h"
#include "kernels/link/ofdm.h"

#include <gnuradio/sync_block.h>
#include <volk/volk.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <random>
#include <thread>

namespace py = pybind11;

namespace
{

/// Seconds on the clock of Python's time.monotonic().
double now_s()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

/// Takes whole frames, one each `frame_s` unless that is 0. Returns what a still target at
/// broadside would, the delayed sum of the antennas, in noise. Every `interval` frames it sends
/// the frame's number on `heard`.
class stand_in_radio : public gr::sync_block
{
public:
    stand_in_radio(int n_tx, int n_rx, int frame_len, double frame_s, int interval)
        : gr::sync_block("stand_in_radio", gr::io_signature::make(n_tx, n_tx, sizeof(gr_complex)),
                         gr::io_signature::make(n_rx, n_rx, sizeof(gr_complex))),
          d_frame_s(frame_s), d_interval(interval), d_noise(1 << 16), d_sum(chunk)
    {
        std::normal_distribution<float> normal(0, 0.3f);
        for (gr_complex& sample : d_noise)
            sample = {normal(d_random), normal(d_random)};
        set_history(echo_delay + 1);
        set_output_multiple(frame_len);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_port);
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        arrivals_s.push_back(now_s());
        get_tags_in_window(d_tags, 0, 0, n_items, pmt::mp("csi_frame"));
        for (const gr::tag_t& tag : d_tags) // a frame's turn comes after those before it
            first_use_s[pmt::to_long(tag.value)] =
                arrivals_s.back() + (tag.offset - nitems_read(0)) / output_multiple() * d_frame_s;
        for (int first = 0; first < n_items && !outputs.empty(); first += chunk)
            reflect(inputs, outputs, first, std::min(chunk, n_items - first));
        for (int n = n_items / output_multiple(); n--; d_frame++)
            if (d_frame % d_interval == 0) {
                wait_for(d_frame);
                message_port_pub(d_port, pmt::cons(pmt::mp("frame"), pmt::from_long(d_frame)));
            }
        wait_for(d_frame);
        return n_items;
    }

    std::vector<double> arrivals_s;     ///< of each batch of frames
    std::map<long, double> first_use_s; ///< by the frame of the CSI

private:
    static constexpr int chunk = 1024, echo_delay = 7; // samples

    void wait_for(long frame) const
    {
        std::this_thread::sleep_for(
            std::chrono::duration<double>(arrivals_s[0] + frame * d_frame_s - now_s()));
    }

    void reflect(gr_vector_const_void_star& inputs, gr_vector_void_star& outputs, int first, int n)
    {
        const gr_complex* sum = static_cast<const gr_complex*>(inputs[0]) + first;
        for (size_t tx = 1; tx < inputs.size(); tx++, sum = d_sum.data())
            volk_32fc_x2_add_32fc_u(d_sum.data(), sum,
                                    static_cast<const gr_complex*>(inputs[tx]) + first, n);
        for (void* echo : outputs)
            volk_32fc_x2_add_32fc_u(static_cast<gr_complex*>(echo) + first, sum,
                                    &d_noise[d_random() % (d_noise.size() - chunk)], n);
    }

    const double d_frame_s;
    const int d_interval;
    long d_frame = 0;
    std::vector<gr_complex> d_noise, d_sum;
    std::vector<gr::tag_t> d_tags;
    std::minstd_rand d_random;
    const pmt::pmt_t d_port = pmt::mp("heard");
};

/// Copies [port, item, sample] to its outputs, round and round for `count` items.
class looped_source : public gr::sync_block
{
public:
    using array = py::array_t<gr_complex, py::array::c_style | py::array::forcecast>;

    /// Whoever makes it keeps `signals` alive.
    looped_source(const array& signals, long count)
        : gr::sync_block("looped_source", gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(signals.shape(0), signals.shape(0),
                                                signals.shape(2) * sizeof(gr_complex))),
          d_samples(signals.data()), d_length(signals.shape(1)), d_width(signals.shape(2)),
          d_count(count)
    {
    }

    int work(int n_items, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        const long played = nitems_written(0), first = played % d_length;
        const long n = std::min<long>({n_items, d_length - first, d_count - played});
        for (size_t port = 0; port < outputs.size(); port++)
            std::copy_n(d_samples + (port * d_length + first) * d_width, n * d_width,
                        static_cast<gr_complex*>(outputs[port]));
        return n ? static_cast<int>(n) : WORK_DONE;
    }

private:
    const gr_complex* const d_samples;
    const long d_length, d_width, d_count;
};

/// Seconds to transform a symbol: by the link's demodulator, or by FFTW alone, in its own buffers.
double transform_seconds(const gr::dfrc::frame_layout& layout, bool by_fftw, int count)
{
    gr::dfrc::symbol_demodulator own(layout);
    gr::fft::fft_complex_fwd fftw(layout.fft_len);
    gr_complex *window = fftw.get_inbuf(), *bins = fftw.get_outbuf();
    std::fill_n(window, layout.fft_len, 1);
    const double start_s = now_s();
    for (int i = 0; i < count; i++)
        by_fftw ? fftw.execute() : own.demodulate(window, bins);
    return (now_s() - start_s) / count;
}

} // namespace

PYBIND11_MODULE(bench, m)
{
    py::module::import("gnuradio.gr");
    gr::dfrc::codec_bindings::bind(m);
    m.def("transform_seconds", &transform_seconds);
    py::class_<looped_source, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<looped_source>>(m, "looped_source")
        .def(py::init(&gnuradio::make_block_sptr<looped_source, const looped_source::array&, long>),
             py::arg("signals").noconvert(), py::arg("count"));
    py::class_<stand_in_radio, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<stand_in_radio>>(m, "stand_in_radio")
        .def(py::init(&gnuradio::make_block_sptr<stand_in_radio, int, int, int, double, int>))
        .def_readonly("arrivals_s", &stand_in_radio::arrivals_s)
        .def_readonly("first_use_s", &stand_in_radio::first_use_s);
}
