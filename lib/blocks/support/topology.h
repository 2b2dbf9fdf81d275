// SPDX-License-Identifier: GPL-3.0-or-later
// What a block can learn of the running flowgraph around it, in order to end with it.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/api.h>

#include <vector>

namespace gr::dfrc
{

/// The stream blocks whose end a message-only block must watch for.
///
/// GNU Radio ends such a block when one that sends to it ends. If some chain of messages leads to
/// `block` from a stream block, that is enough and the list is empty. Otherwise it holds every
/// stream block that can be reached from `block`. Call it from start() or later.
DFRC_API std::vector<gr::block_sptr> streams_to_await(const gr::block_sptr& block);

/// Whether a stream block has ended, or has lost a reader and so will put out no more.
DFRC_API bool has_ended(const gr::block_sptr& block);

/// A running block for which more than `most` messages wait on a port that `port` leads to, or
/// null. One that has ended will never take its messages, so those are dropped.
gr::block_sptr listener_behind(gr::block& sender, const pmt::pmt_t& port, size_t most);

/// Ends a block without stream inputs, as soon as it has nothing to put out.
DFRC_API void ask_to_end(const gr::block_sptr& block);

/// Drops requests to end that are left from an earlier run. Call it from start().
DFRC_API void forget_end(const gr::block_sptr& block);

} // namespace gr::dfrc
