// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/scene/engine.h"
#include <gnuradio/dfrc/scene.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <mutex>

namespace gr::dfrc
{
namespace
{

int user_ports(const scene_config& config) { return config.links.size() * config.n_rx; }

class scene_impl : public scene
{
public:
    explicit scene_impl(const scene_config& config)
        : gr::block("scene", sample_ports(config.n_tx),
                    io_signature::make(user_ports(config), user_ports(config) + config.n_radar_rx,
                                       sizeof(gr_complex))),
          d_engine(config), d_next_frame(config.links.size())
    {
        set_tag_propagation_policy(TPP_DONT);
        reserve_outputs(*this, 1 << 15); // with less, the scheduler costs as much as the scene
    }

    void set_noise(float user_var, float radar_var) override
    {
        std::lock_guard lock(d_mutex);
        d_engine.set_noise(user_var, radar_var);
    }

    int64_t set_reflectors(const std::vector<scene_reflector>& reflectors) override
    {
        std::lock_guard lock(d_mutex);
        d_engine.set_reflectors(reflectors);
        return d_engine.samples();
    }

    int64_t samples() override
    {
        std::lock_guard lock(d_mutex);
        return d_engine.samples();
    }

    bool check_topology(int, int n_outputs) override
    {
        d_engine.enable_radar(n_outputs > d_engine.n_user_ports());
        d_sent.resize(n_outputs);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), has_unsent() ? 0 : 1);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        std::lock_guard lock(d_mutex);
        std::vector<const gr_complex*> x;
        for (const void* input : inputs)
            x.push_back(static_cast<const gr_complex*>(input));
        const int end = *std::min_element(available.begin(), available.end());
        std::vector<int> made(outputs.size());
        int taken = 0;
        while (send(outputs, room, made) && taken < end) {
            taken += d_engine.push(x.data(), taken, end);
            std::fill(d_sent.begin(), d_sent.end(), 0);
        }
        for (size_t user = 0; user < d_next_frame.size(); user++)
            tag_frames(user, made[user * d_engine.config().n_rx]);
        consume_each(taken);
        for (size_t port = 0; port < made.size(); port++)
            produce(port, made[port]);
        return WORK_CALLED_PRODUCE;
    }

private:
    bool has_unsent() const
    {
        for (size_t port = 0; port < d_sent.size(); port++)
            if (d_sent[port] < d_engine.output(port).size())
                return true;
        return false;
    }

    /// Copies out what fits of the engine's last piece, and says whether that was all of it.
    bool send(gr_vector_void_star& outputs, int room, std::vector<int>& made)
    {
        for (size_t port = 0; port < outputs.size(); port++) {
            const auto& piece = d_engine.output(port);
            const int n = std::min<int>(piece.size() - d_sent[port], room - made[port]);
            std::copy_n(piece.begin() + d_sent[port], n,
                        static_cast<gr_complex*>(outputs[port]) + made[port]);
            d_sent[port] += n;
            made[port] += n;
        }
        return !has_unsent();
    }

    void tag_frames(int user, int made)
    {
        const int port = user * d_engine.config().n_rx;
        const int64_t end = nitems_written(port) + made;
        for (int64_t& frame = d_next_frame[user]; d_engine.frame_start(user, frame) < end; frame++)
            add_item_tag(port, d_engine.frame_start(user, frame), d_clock, pmt::from_long(frame));
    }

    const pmt::pmt_t d_clock = pmt::intern("clock");
    std::mutex d_mutex;
    air::engine d_engine;
    std::vector<size_t> d_sent;        ///< [port] samples of the last piece already put out
    std::vector<int64_t> d_next_frame; ///< [user] the next frame to tag
};

} // namespace

scene::sptr scene::make(const scene_config& config)
{
    return gnuradio::make_block_sptr<scene_impl>(config);
}

} // namespace gr::dfrc
