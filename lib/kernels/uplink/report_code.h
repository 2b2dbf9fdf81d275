// SPDX-License-Identifier: GPL-3.0-or-later
// A report in few bytes, for the uplink.
//
// The channel is sent as the coefficients of the smoother's polynomials, all rounded to one step.
// Each order has only the bits that its largest coefficient needs. So a short channel costs little,
// and a weak one less: the step follows the user's noise, below which the link gains nothing.
#pragma once

#include "kernels/link/link_receiver.h"

namespace gr::dfrc::uplink
{

class DFRC_API report_code
{
public:
    explicit report_code(const frame_layout& layout);

    /// No report is longer.
    size_t most_bytes() const;

    /// The channel gets coarser until it fits in `channel_bytes`, or would be of little use.
    /// What that adds to its error is added to `channel_error_var`.
    std::vector<uint8_t> pack(const link_report& report, size_t channel_bytes);

    /// Nothing if the bytes are no report of this version. `ack.receiver_id` is left 0.
    std::optional<link_report> unpack(span<const uint8_t> bytes);

private:
    void analyse(const std::vector<cfloat>& channel, double slope);
    std::vector<cfloat> synthesise(double slope) const;
    size_t choose_widths(float step);

    const frame_layout& d_layout;
    const int d_n_pairs;
    const smoother d_basis;
    rows<cfloat> d_coefficients; ///< [band and order][rx and tx]
    std::vector<int> d_widths;   ///< [band and order]
};

} // namespace gr::dfrc::uplink
