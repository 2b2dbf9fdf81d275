// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/scene/engine.h"
#include <gnuradio/dfrc/scene.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <deque>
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
          d_engine(config), d_users(config.links.size())
    {
        set_tag_propagation_policy(TPP_DONT);
        reserve_outputs(*this, 1 << 15); // with less, the scheduler costs as much as the scene
    }

    void set_noise(float user_var, float radar_var) override
    {
        std::lock_guard lock(d_mutex);
        d_engine.set_noise(user_var, radar_var);
    }

    int64_t set_targets(const std::vector<scene_reflector>& reflectors,
                        const std::vector<scene_body>& bodies, bool restart) override
    {
        std::lock_guard lock(d_mutex);
        return d_engine.set_targets(reflectors, bodies, restart);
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

    /// A pause empties the buffers. What is held here goes too, so that the next output is again
    /// simultaneous with the next input, which is taken to start a frame.
    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        for (size_t user = 0; user < d_users.size(); user++) {
            const int port = user * d_engine.config().n_rx;
            d_users[user].n_out += d_engine.output(port).size() - d_sent[port];
            d_users[user].clocks.clear();
        }
        std::fill(d_sent.begin(), d_sent.end(), 0);
        d_engine.discard();
        d_engine.begin_frame(0);
        keep_reservations(*this);
        return scene::start();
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
        get_tags_in_window(d_tags, 0, 0, end, d_frame_key);
        int taken = 0;
        for (auto tag = d_tags.begin(); send(outputs, room, made) && taken < end;) {
            const int next_tag = tag == d_tags.end() ? end : tag->offset - nitems_read(0);
            if (next_tag > taken)
                taken += push(x.data(), taken, next_tag);
            else if (!renumber((tag++)->value))
                continue;
            std::fill(d_sent.begin(), d_sent.end(), 0);
        }
        for (size_t user = 0; user < d_users.size(); user++)
            tag_frames(user, made[user * d_engine.config().n_rx]);
        consume_each(taken);
        for (size_t port = 0; port < made.size(); port++)
            produce(port, made[port]);
        return WORK_CALLED_PRODUCE;
    }

private:
    struct user_clock {
        int64_t n_out = 0; ///< of the engine's samples, sent or dropped
        std::deque<std::pair<int64_t, int64_t>> clocks; ///< sample and frame of tags yet to go out
    };

    int push(const gr_complex* const* x, int start, int end)
    {
        if (d_engine.at_frame_start()) {
            for (size_t user = 0; user < d_users.size(); user++)
                d_users[user].clocks.emplace_back(d_engine.arrival(user), d_next_frame);
            d_next_frame++;
        }
        return d_engine.push(x, start, end);
    }

    /// Begins the frame that a tag names, and says whether that made a piece of output.
    bool renumber(const pmt::pmt_t& number)
    {
        const int64_t frame = pmt::is_integer(number) ? pmt::to_long(number) : -1;
        if (frame < 0 || frame > UINT32_MAX)
            return false;
        const int64_t n_lost = d_has_number ? std::max<int64_t>(frame - d_next_frame, 0) : 0;
        d_next_frame = frame;
        d_has_number = true;
        return d_engine.begin_frame(n_lost);
    }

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
        auto& [n_out, clocks] = d_users[user];
        for (; !clocks.empty() && clocks.front().first < n_out + made; clocks.pop_front()) {
            const auto [sample, frame] = clocks.front();
            add_item_tag(port, nitems_written(port) + std::max<int64_t>(sample - n_out, 0),
                         d_clock_key, pmt::from_long(frame));
        }
        n_out += made;
    }

    const pmt::pmt_t d_clock_key = pmt::intern("clock"), d_frame_key = pmt::intern("frame");
    std::mutex d_mutex;
    sim::engine d_engine;
    std::vector<size_t> d_sent; ///< [port] samples of the last piece already put out
    std::vector<user_clock> d_users;
    std::vector<tag_t> d_tags;
    bool d_has_number = false;
    int64_t d_next_frame = 0;
};

} // namespace

scene::sptr scene::make(const scene_config& config)
{
    return gnuradio::make_block_sptr<scene_impl>(config);
}

} // namespace gr::dfrc
