// SPDX-License-Identifier: GPL-3.0-or-later
// The recent samples of every antenna, addressed by their place in the stream.
#pragma once

#include "row_ops.h"

#include <cstdint>

namespace gr::dfrc
{

class sample_buffer
{
public:
    /// Starts with `n_silent` zeros before sample 0, so that a reader may look back from there.
    sample_buffer(int n_antennas, int n_silent)
        : d_origin(-n_silent), d_end(0), d_keep_from(d_origin),
          d_rows(n_antennas, std::vector<cfloat>(n_silent))
    {
    }

    /// Appends samples. NaNs, infinities and values whose products would overflow become zero.
    void append(const cfloat* const* antennas, size_t first, size_t count)
    {
        // Moving the kept part down only when it is the smaller one makes that cost little.
        const bool compact = d_keep_from - d_origin > 4 * (d_end - d_keep_from);
        const size_t dropped = compact ? d_keep_from - d_origin : 0;
        const size_t kept = d_end - d_origin - dropped;
        for (size_t a = 0; a < d_rows.size(); a++) {
            auto& row = d_rows[a];
            if (dropped)
                std::copy_n(row.begin() + dropped, kept, row.begin());
            row.resize(std::max(row.size(), kept + count));
            copy_below(parts(antennas[a] + first), 1e7f, 2 * count, parts(row.data() + kept));
        }
        d_origin += dropped;
        d_end += count;
    }

    void discard_before(int64_t place) { d_keep_from = std::clamp(place, d_keep_from, d_end); }
    int64_t end() const { return d_end; }
    const cfloat* at(int antenna, int64_t place) const
    {
        return &d_rows[antenna][place - d_origin];
    }

private:
    int64_t d_origin, d_end, d_keep_from;
    std::vector<std::vector<cfloat>> d_rows;
};

} // namespace gr::dfrc
