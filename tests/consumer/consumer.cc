// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/dfrc/papr_reducer.h>

int main()
{
    gr::dfrc::frame_layout layout;
    layout.n_tx = 3, layout.fft_len = 16, layout.n_symbols = 1;
    return gr::dfrc::papr_reducer::make(layout, 6)->output_signature()->max_streams() == 3 ? 0 : 1;
}
