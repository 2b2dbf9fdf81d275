// SPDX-License-Identifier: GPL-3.0-or-later
#include "interval.h"

#include <sys/mman.h>

namespace gr::dfrc::radar
{

// The pages come blank from the system and go straight back to it. Huge ones are asked for, as
// every pass over an interval would otherwise miss the TLB thousands of times.
cell_grid::cell_grid(int symbols, int ports, int subcarriers)
    : n_symbols(symbols), n_ports(ports), n_blocks((subcarriers + n_lanes - 1) / n_lanes),
      energy(symbols), d_cells(nullptr, unmap{offset(n_blocks, 0) * sizeof(lanes)})
{
    const size_t bytes = d_cells.get_deleter().bytes;
    void* pages = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    madvise(pages, bytes, MADV_HUGEPAGE);
#endif
    d_cells.reset(static_cast<lanes*>(pages));
}

void cell_grid::unmap::operator()(lanes* cells) const { munmap(cells, bytes); }

} // namespace gr::dfrc::radar
