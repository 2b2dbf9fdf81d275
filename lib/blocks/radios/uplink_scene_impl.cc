// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/scene/return_path.h"
#include <gnuradio/dfrc/uplink_scene.h>

#include <deque>

namespace gr::dfrc
{
namespace
{

class uplink_scene_impl : public uplink_scene
{
public:
    explicit uplink_scene_impl(const scene_config& config)
        : gr::block("uplink_scene", sample_ports(config.links.size() + config.n_radar_rx),
                    sample_ports(config.n_radar_rx)),
          d_config(config)
    {
        set_tag_propagation_policy(TPP_DONT);
        reserve_outputs(*this, 1 << 15);
        begin();
    }

    void set_gain(float gain) override { d_gain = gain; }

    /// A pause empties the buffers, so what is held here goes too.
    bool start() override
    {
        keep_reservations(*this);
        if (d_time)
            begin();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        for (size_t port = 0; port < required.size(); port++)
            required[port] = port >= d_users.size() || !d_users[port].ready();
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const size_t n_users = d_users.size();
        const int wanted =
            std::min(room, *std::min_element(available.begin() + n_users, available.end()));
        int n = wanted;
        for (size_t user = 0; user < n_users; user++) {
            const int count = d_users[user].ready() < wanted ? available[user] : 0;
            d_users[user].push(static_cast<const cfloat*>(inputs[user]), count);
            consume(user, count);
            n = std::min(n, d_users[user].ready());
        }
        const auto echo = reinterpret_cast<cfloat* const*>(outputs.data());
        for (size_t rx = 0; rx < outputs.size(); rx++) {
            std::copy_n(static_cast<const cfloat*>(inputs[n_users + rx]), n, echo[rx]);
            consume(n_users + rx, n);
        }
        for (sim::return_path& user : d_users)
            user.add_to(echo, n, d_gain);
        d_time += n;
        return n;
    }

private:
    void begin()
    {
        d_users.clear();
        for (size_t user = 0; user < d_config.links.size(); user++)
            d_users.emplace_back(d_config, user, d_time);
    }

    const scene_config d_config;
    std::deque<sim::return_path> d_users;
    std::atomic<float> d_gain = 1;
    int64_t d_time = 0;
};

} // namespace

uplink_scene::sptr uplink_scene::make(const scene_config& config)
{
    return gnuradio::make_block_sptr<uplink_scene_impl>(config);
}

} // namespace gr::dfrc
