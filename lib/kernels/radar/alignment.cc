// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment.h"

#include "kernels/support/simd.h"
#include "kernels/support/vector_ops.h"

namespace gr::dfrc::radar
{
namespace
{

constexpr int stretch_samples = 256, watched_ports = 4;
/// A coherence this many times that of noise is a lock.
constexpr double lock_deviations = 8;
/// Shares of the usual coherence: under the first a frame is out of place, over the second a search
/// has found it, and over the third it is the next reference.
constexpr double lost_share = 0.55, found_share = 0.7, reference_share = 0.9;
/// Frames between searches for a sent frame that was not found, which bounds their cost.
constexpr int search_rest = 8;
/// The likeness of unrelated symbols is exponential with mean 1. What passes the first level adds
/// up, and at the second it is a slip.
constexpr double alike = 4, slip_evidence = 24;

/// A DC offset would match at any shift.
void remove_mean(cfloat* samples, int n)
{
    float* values = parts(samples);
    simd::dispatch([=] {
        float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
        for (int i = 0; i < n; i++)
            re += values[2 * i], im += values[2 * i + 1];
        re /= n, im /= n;
        for (int i = 0; i < n; i++)
            values[2 * i] -= re, values[2 * i + 1] -= im;
    });
}

} // namespace

frame_watch::frame_watch(const frame_layout& layout, int n_ports, bool is_echo)
    : d_is_echo(is_echo), d_frame_len(layout.frame_len()),
      d_n_ports(std::min(n_ports, watched_ports)),
      d_start(layout.sounding_start * layout.symbol_len()),
      d_length(std::min(stretch_samples, layout.header_start * layout.symbol_len() - d_start)),
      d_reference(d_n_ports, d_length), d_stretch(d_n_ports, d_length), d_coherence(is_echo ? 0 : 1)
{
    for (int port = 0; port < d_n_ports && !is_echo; port++) {
        for (int i = 0; i < d_length; i++) {
            const int symbol = layout.sounding_start + i / layout.symbol_len();
            const double step = two_pi * (i % layout.symbol_len() - layout.cp_len) / layout.fft_len;
            for (int k = 0; k < layout.n_subcarriers(); k++)
                d_reference[port][i] += layout.known_row(symbol, 0)[k] *
                                        layout.spreading_row(symbol, port)[k] *
                                        cfloat(std::polar(1.0, step * layout.subcarriers[k]));
        }
        remove_mean(d_reference[port], d_length);
    }
}

bool frame_watch::is_locked() const
{
    return !d_is_echo || d_coherence > lock_deviations / std::sqrt(d_n_ports * d_length);
}

void frame_watch::observe(const cfloat* const* ports, int offset, int count, int position)
{
    const int first = std::max(position, d_start);
    const int n = std::min(position + count, d_start + d_length) - first;
    for (int port = 0; port < d_n_ports && n > 0; port++)
        std::copy_n(ports[port] + offset + first - position, n, d_stretch[port] + first - d_start);
    if (!d_searching)
        return;
    for (int port = 0; port < d_n_ports; port++)
        std::copy_n(ports[port] + offset, count, d_record[port] + d_recorded);
    d_recorded += count;
    if (d_recorded == d_record.length())
        search();
}

bool frame_watch::judge()
{
    if (d_searching)
        return false;
    const int n = d_n_ports * d_length;
    if (d_is_echo && std::count(d_stretch[0], d_stretch[0] + n, cfloat()) > n / 4)
        return true; // lost, and filled in
    for (int port = 0; port < d_n_ports; port++)
        remove_mean(d_stretch[port], d_length);
    const double energy = simd::energy(d_stretch[0], n);
    if (!std::isfinite(energy) || energy == 0)
        return true;
    const double coherence = std::abs(cdouble(simd::inner(d_stretch[0], d_reference[0], n))) /
                             std::sqrt(energy * simd::energy(d_reference[0], n) + 1e-300);
    if (!is_locked() || coherence >= lost_share * d_coherence) {
        // A stretch in the middle of which samples went missing would make a poor reference.
        if (d_is_echo && (!is_locked() || coherence >= reference_share * d_coherence))
            std::swap(d_reference, d_stretch);
        d_coherence += d_is_echo * (coherence - d_coherence) / 8;
        d_rest = 0;
        return true;
    }
    if (--d_rest < 0) {
        if (d_record.length() == 0)
            d_record = rows<cfloat>(d_n_ports, d_frame_len + d_length);
        d_searching = true;
        d_recorded = 0;
    }
    return false;
}

void frame_watch::search()
{
    d_searching = false;
    const int n = d_n_ports * d_length;
    int best = 0;
    double highest = 0;
    for (int place = 0; place < d_frame_len; place++) {
        cdouble sum = 0;
        for (int port = 0; port < d_n_ports; port++)
            sum += simd::inner(d_record[port] + place, d_reference[port], d_length);
        if (abs2(sum) > highest)
            best = place, highest = abs2(sum);
    }
    double energy = 0;
    for (int port = 0; port < d_n_ports; port++) {
        remove_mean(d_record[port] + best, d_length);
        energy += simd::energy(d_record[port] + best, d_length);
    }
    const double needed = found_share * d_coherence;
    if (highest > needed * needed * energy * simd::energy(d_reference[0], n))
        d_slip = (d_start - best + d_frame_len) % d_frame_len;
    else if (d_is_echo)
        unlock();
    else
        d_rest = search_rest;
}

pairing_watch::pairing_watch(int n_tx, int width, int reach)
    : d_n_tx(n_tx), d_width(width), d_reach(reach), d_evidence(2 * reach + 1)
{
}

double pairing_watch::likeness(const std::vector<float>& sent,
                               const std::vector<float>& returned) const
{
    if (sent.empty() || returned.empty())
        return 0;
    std::vector<float> products(2 * d_width);
    cross_moments({returned.data(), 1}, {sent.data(), 1}, d_n_tx, d_width, products.data());
    cdouble sum = 0;
    double energy = 0;
    for (int k = 0; k < d_width; k++) {
        const cdouble product(products[k], products[d_width + k]);
        sum += product;
        energy += abs2(product);
    }
    return energy > 0 ? abs2(sum) / energy : 0;
}

int pairing_watch::observe(std::vector<float> sent, std::vector<float> returned)
{
    d_sent.push_front(std::move(sent));
    d_returned.push_front(std::move(returned));
    const int known = std::min<int>(d_sent.size(), d_reach + 1);
    d_sent.resize(known);
    d_returned.resize(known);
    if (likeness(d_sent[0], d_returned[0]) > alike) {
        std::fill(d_evidence.begin(), d_evidence.end(), 0);
        return 0;
    }
    // An echo that has lost frames runs ahead, and matches what is sent later.
    for (int slip = 1 - known; slip < known && !d_returned[0].empty(); slip++) {
        const double seen = likeness(d_sent[std::max(0, -slip)], d_returned[std::max(0, slip)]);
        double& evidence = d_evidence[d_reach + slip];
        evidence = std::max(0.0, evidence + seen - alike);
        if (evidence > slip_evidence) {
            d_sent.clear();
            d_returned.clear();
            std::fill(d_evidence.begin(), d_evidence.end(), 0);
            return slip;
        }
    }
    return 0;
}

} // namespace gr::dfrc::radar
