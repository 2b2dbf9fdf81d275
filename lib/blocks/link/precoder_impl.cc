// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/link/precoding.h"
#include <gnuradio/dfrc/precoder.h>

namespace gr::dfrc
{
namespace
{

class precoder_impl : public precoder
{
public:
    precoder_impl(const frame_layout& layout, const std::vector<gr_complex>& fixed)
        : gr::sync_block("precoder", symbol_ports(layout, layout.n_layers()),
                         symbol_ports(layout, layout.n_tx)),
          d_layout(layout), d_precoding(d_layout), d_fixed(!fixed.empty())
    {
        if (d_fixed)
            d_precoding.set(fixed);
        set_tag_propagation_policy(TPP_DONT);
        reserve_outputs(*this, buffer_symbols(layout));
        message_port_register_in(pmt::mp("design"));
        set_msg_handler(pmt::mp("design"), [this](const pmt::pmt_t& message) {
            d_guard(*d_logger, "design", [&] {
                if (const fields design(message); !design.is_tick())
                    offer(design.c32("precoder"));
            });
        });
    }

    bool start() override
    {
        keep_reservations(*this);
        return true;
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const uint64_t first = nitems_read(0);
        get_tags_in_window(d_tags, 0, 0, n_items);
        auto tag = d_tags.begin();
        for (int item = 0; item < n_items; item++) {
            for (; tag != d_tags.end() && tag->offset == first + item; ++tag)
                if (pmt::eq(tag->key, d_precoder_key))
                    d_guard(*d_logger, "precoder tag",
                            [&] { offer(pmt::c32vector_elements(tag->value)); });
                else
                    add_item_tag(0, *tag);
            const int symbol = (first + item) % d_layout.n_symbols;
            if (symbol == 0 && !d_next.empty()) {
                d_precoding.set(d_next);
                d_next.clear();
            }
            d_precoding.apply(symbol, reinterpret_cast<const cfloat* const*>(inputs.data()),
                              reinterpret_cast<cfloat* const*>(outputs.data()), item);
        }
        return n_items;
    }

    block_stats stats() const override { return {{"bad_messages", d_guard.count()}}; }

private:
    void offer(std::vector<cfloat> next)
    {
        check_precoder(d_layout, next);
        if (!d_fixed)
            d_next = std::move(next);
    }

    const frame_layout d_layout;
    precoding d_precoding;
    const bool d_fixed;
    std::vector<cfloat> d_next;
    std::vector<tag_t> d_tags;
    message_guard d_guard;
    const pmt::pmt_t d_precoder_key = pmt::mp("precoder");
};

} // namespace

precoder::sptr precoder::make(const frame_layout& layout, const std::vector<gr_complex>& fixed)
{
    return gnuradio::make_block_sptr<precoder_impl>(layout, fixed);
}

} // namespace gr::dfrc
