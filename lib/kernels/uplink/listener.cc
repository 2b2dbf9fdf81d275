// SPDX-License-Identifier: GPL-3.0-or-later
#include "listener.h"

namespace gr::dfrc::uplink
{

listener::listener(const frame_layout& layout, uint16_t session, outputs listeners)
    : d_outputs(std::move(listeners)), d_slot(layout), d_reports(layout), d_bursts(d_slot),
      d_probes(d_slot), d_samples(layout.n_radar_rx, layout.frame_len() - d_slot.start)
{
    for (int user = 0; user < layout.n_users; user++)
        d_users.emplace_back(d_slot, d_reports, session,
                             peer::listeners{[this, user](const uint8_t* pdu, size_t size) {
                                                 d_outputs.on_pdu(user, pdu, size);
                                             },
                                             [this, user](const link_report& report) {
                                                 d_outputs.on_report(user, report);
                                             }});
}

void listener::begin(uint32_t frame)
{
    d_frame = frame;
    d_position = 0;
}

void listener::push(const cfloat* const* antennas, size_t count)
{
    const int frame_len = d_slot.link.frame_len();
    for (size_t first = 0, n; first < count; first += n) {
        const int place = d_position - d_slot.start;
        n = std::min<size_t>(count - first, place < 0 ? -place : frame_len - d_position);
        // NaNs, infinities and values whose products would overflow become zero.
        for (int rx = 0; place >= 0 && rx < d_slot.link.n_rx; rx++)
            copy_below(parts(antennas[rx] + first), 1e7f, 2 * n, parts(d_samples[rx] + place));
        if ((d_position += n) == frame_len) {
            read_slot();
            begin(d_frame + 1);
        }
    }
}

void listener::read_slot()
{
    const int index = d_slot.owner(d_frame);
    peer& user = d_users[index];
    user.next_turn();
    if (const auto burst = d_bursts.read(d_samples, d_frame))
        user.take(*burst);
    if (user.may_be_probing())
        if (const auto delay = d_probes.find(d_samples))
            user.take_probe(*delay);
    d_outputs.on_turn(index, user);
}

} // namespace gr::dfrc::uplink
