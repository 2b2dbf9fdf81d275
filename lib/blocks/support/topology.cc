// SPDX-License-Identifier: GPL-3.0-or-later
#include "topology.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::dfrc
{
namespace
{

using block_list = std::vector<gr::block_sptr>;

void add_listeners(const gr::block_sptr& block, block_list& found)
{
    const pmt::pmt_t ports = block->message_ports_out();
    for (size_t i = 0; i < pmt::length(ports); ++i) {
        pmt::pmt_t rest = block->message_subscribers(pmt::vector_ref(ports, i));
        for (; pmt::is_pair(rest); rest = pmt::cdr(rest))
            found.push_back(std::dynamic_pointer_cast<gr::block>(
                global_block_registry.block_lookup(pmt::caar(rest))));
    }
}

void add_all_neighbours(const gr::block_sptr& block, block_list& found)
{
    add_listeners(block, found);
    const auto detail = block->detail();
    for (int port = 0; port < detail->ninputs(); ++port)
        found.push_back(detail->input(port)->buffer()->link());
    for (int port = 0; port < detail->noutputs(); ++port)
        for (size_t i = 0; i < detail->output(port)->nreaders(); ++i)
            found.push_back(detail->output(port)->reader(i)->link());
}

bool contains(const block_list& blocks, const gr::block_sptr& block)
{
    return std::find(blocks.begin(), blocks.end(), block) != blocks.end();
}

block_list reachable(block_list open, void (*add_next)(const gr::block_sptr&, block_list&))
{
    block_list seen;
    while (!open.empty()) {
        const gr::block_sptr block = open.back();
        open.pop_back();
        if (block && block->detail() && !contains(seen, block)) {
            seen.push_back(block);
            add_next(block, open);
        }
    }
    return seen;
}

} // namespace

block_list streams_to_await(const gr::block_sptr& block)
{
    block_list streams;
    for (const auto& each : reachable({block}, add_all_neighbours))
        if (each->detail()->ninputs() + each->detail()->noutputs() > 0)
            streams.push_back(each);
    return contains(reachable(streams, add_listeners), block) ? block_list{} : streams;
}

bool has_ended(const gr::block_sptr& block)
{
    const auto detail = block->detail();
    return detail && (detail->done() || (detail->noutputs() > 0 && detail->output(0)->done()));
}

gr::block_sptr listener_behind(gr::block& sender, const pmt::pmt_t& port, size_t most)
{
    for (auto rest = sender.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto listener = std::dynamic_pointer_cast<gr::block>(
            global_block_registry.block_lookup(pmt::caar(rest)));
        if (!listener || listener->nmsgs(pmt::cdar(rest)) <= most)
            continue;
        if (listener->detail() && !listener->finished() && !has_ended(listener))
            return listener;
        while (listener->delete_head_nowait(pmt::cdar(rest))) {
        }
    }
    return nullptr;
}

void ask_to_end(const gr::block_sptr& block)
{
    block->_post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
}

void forget_end(const gr::block_sptr& block)
{
    while (block->delete_head_nowait(pmt::mp("system"))) {
    }
}

} // namespace gr::dfrc
