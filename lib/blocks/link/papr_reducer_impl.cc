// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/link/peak_clipper.h"
#include <gnuradio/dfrc/papr_reducer.h>

namespace gr::dfrc
{
namespace
{

class papr_reducer_impl : public papr_reducer
{
public:
    papr_reducer_impl(const frame_layout& layout, float papr_db)
        : gr::sync_block("papr_reducer", symbol_ports(layout, layout.n_tx),
                         symbol_ports(layout, layout.n_tx)),
          d_clipper(layout, papr_db)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        reserve_outputs(*this, buffer_symbols(layout));
    }

    void set_papr_db(float papr_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_clipper.set_papr_db(papr_db);
    }

    papr_totals totals() override
    {
        const std::lock_guard lock(d_mutex);
        return d_clipper.totals();
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        keep_reservations(*this);
        d_clipper.restart();
        return true;
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        for (int item = 0; item < n_items; item++)
            d_clipper.process(reinterpret_cast<const gr_complex* const*>(inputs.data()),
                              reinterpret_cast<gr_complex* const*>(outputs.data()), item);
        return n_items;
    }

private:
    std::mutex d_mutex;
    peak_clipper d_clipper;
};

} // namespace

papr_reducer::sptr papr_reducer::make(const frame_layout& layout, float papr_db)
{
    return gnuradio::make_block_sptr<papr_reducer_impl>(layout, papr_db);
}

} // namespace gr::dfrc
