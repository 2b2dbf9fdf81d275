// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

int header_coded_bits(int n_users, int n_groups, int n_streams)
{
    const int bits = 4 + 16 + 32 + 3 * n_users + 3 * n_groups * n_streams;
    return 2 * (8 * ((bits + 7) / 8 + 4) + 6);
}

} // namespace gr::dfrc
