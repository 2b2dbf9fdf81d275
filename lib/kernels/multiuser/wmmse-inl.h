// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of wmmse.h. Part of design_simd.cc, which spares compiling Highway once more.
// Each lane of a vector holds one subcarrier's matrices, so the code reads like the scalar one.

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{
namespace
{

using multiuser::downlink;
using tag = whole<double>;
using number = complexes<tag>;
using matrix = design::HWY_NAMESPACE::lane_matrix;
constexpr int lanes = hn::MaxLanes(tag());

HWY_NOINLINE void multiply(const matrix& a, const matrix& b, matrix& product)
{
    for (int i = 0; i < a.rows(); i++)
        for (int j = 0; j < b.cols(); j++) {
            number sum = number::zero();
            for (int n = 0; n < a.cols(); n++)
                sum.add(a(i, n), b(n, j));
            product(i, j) = sum;
        }
}

/// Turns the lower triangle of a positive definite matrix into L, with L Lᴴ that matrix. The
/// diagonal holds the reciprocals of L's. Pivots stay above `least`, which rounding could defeat.
HWY_NOINLINE void factorise(matrix& a, double least)
{
    for (int i = 0; i < a.rows(); i++)
        for (int j = 0; j <= i; j++) {
            number sum = number::zero();
            for (int n = 0; n < j; n++)
                sum.add_conj(a(i, n), a(j, n));
            const number rest = a(i, j) - sum;
            if (j < i)
                a(i, j) = rest * a(j, j).re;
            else
                a(i, i) = {hn::Set(tag(), 1.0) / hn::Sqrt(hn::Max(rest.re, hn::Set(tag(), least))),
                           hn::Zero(tag())};
        }
}

/// x = L⁻¹ b, where `x` may be `b`.
HWY_NOINLINE void solve_lower(const matrix& factor, const matrix& b, matrix& x)
{
    for (int i = 0; i < b.rows(); i++)
        for (int j = 0; j < b.cols(); j++) {
            number sum = number::zero();
            for (int n = 0; n < i; n++)
                sum.add(x(n, j), factor(i, n));
            x(i, j) = (b(i, j) - sum) * factor(i, i).re;
        }
}

/// x = L⁻ᴴ x
HWY_NOINLINE void solve_upper(const matrix& factor, matrix& x)
{
    for (int i = x.rows() - 1; i >= 0; i--)
        for (int j = 0; j < x.cols(); j++) {
            number sum = number::zero();
            for (int n = i + 1; n < x.rows(); n++)
                sum.add_conj(x(n, j), factor(n, i));
            x(i, j) = (x(i, j) - sum) * factor(i, i).re;
        }
}

/// Factorises I + Σ g gᴴ over the columns g of `heard`, leaving out `count` of them from `first`.
HWY_NOINLINE void factorise_received(const matrix& heard, int first, int count, matrix& factor)
{
    for (int i = 0; i < heard.rows(); i++)
        for (int j = 0; j <= i; j++) {
            number sum = number::all(i == j);
            for (int n = 0; n < heard.cols(); n++)
                if (n < first || n >= first + count)
                    sum.add_conj(heard(i, n), heard(j, n));
            factor(i, j) = sum;
        }
    factorise(factor, 1.0);
}

/// Re tr(aᴴ b), summed over the lanes.
HWY_NOINLINE double inner(const matrix& a, const matrix& b)
{
    number sum = number::zero();
    for (int i = 0; i < a.rows(); i++)
        for (int j = 0; j < a.cols(); j++)
            sum.add_conj(b(i, j), a(i, j));
    return sum.sum().real();
}

/// One user at a time, on the subcarriers of one vector.
struct listener {
    const downlink& link;
    matrix precoder = matrix(link.n_tx, link.n_users* link.n_streams);
    matrix channel = matrix(link.n_rx, link.n_tx), heard = matrix(link.n_rx, precoder.cols());
    /// Factors of the covariance that the user receives, without and with its own streams.
    matrix unwanted = matrix(link.n_rx, link.n_rx), total = unwanted;
    int first = 0, count = 0;

    void move_to(int subcarrier)
    {
        first = subcarrier;
        count = std::min(lanes, link.n_subcarriers - first);
        const size_t size = precoder.rows() * precoder.cols();
        precoder.load(link.precoder + first * size, count, size);
    }

    void listen(int user)
    {
        const size_t size = link.n_rx * link.n_tx;
        channel.load(link.channel + (first * link.n_users + user) * size, count,
                     link.n_users * size);
        multiply(channel, precoder, heard);
        factorise_received(heard, user * link.n_streams, link.n_streams, unwanted);
        factorise_received(heard, 0, 0, total);
    }
};

/// Adds weight · xᴴ x to the Hermitian `sum`.
HWY_NOINLINE void add_gram(const matrix& x, double weight, matrix& sum)
{
    for (int i = 0; i < x.cols(); i++)
        for (int j = 0; j <= i; j++) {
            number product = number::zero();
            for (int n = 0; n < x.rows(); n++)
                product.add_conj(x(n, j), x(n, i));
            const number cell = sum(i, j) + product * hn::Set(tag(), weight);
            sum(j, i) = cell.conj();
            sum(i, j) = cell;
        }
}

/// to += sign · from
HWY_NOINLINE void add(const matrix& from, double sign, matrix& to)
{
    for (int i = 0; i < to.rows(); i++)
        for (int j = 0; j < to.cols(); j++)
            to(i, j) = to(i, j) + from(i, j) * hn::Set(tag(), sign);
}

} // namespace

void user_rates(const downlink& link, double* rates)
{
    listener at{link};
    for (int first = 0; first < link.n_subcarriers; first += lanes) {
        at.move_to(first);
        for (int user = 0; user < link.n_users; user++) {
            at.listen(user);
            for (int lane = 0; lane < at.count; lane++) {
                double ratio = 1;
                for (int i = 0; i < link.n_rx; i++)
                    ratio *= at.unwanted.lane(lane, i, i).real() / at.total.lane(lane, i, i).real();
                rates[(first + lane) * link.n_users + user] = 2 * std::log(ratio);
            }
        }
    }
}

void wmmse_directions(const downlink& link, const multiuser::objective& goal, cdouble* directions,
                      double* gram)
{
    const int n_tx = link.n_tx, n_sides = 1 + goal.n_forms;
    listener at{link};
    const matrix zero(n_tx, n_tx);
    matrix price = zero, curvature = zero, whitened = at.channel, push = at.precoder;
    std::vector<matrix> forms(goal.n_forms, zero), sides(n_sides, at.precoder);
    price.load(goal.price, lanes, 0);
    for (int i = 0; i < goal.n_forms; i++)
        forms[i].load(goal.forms + i * n_tx * n_tx, lanes, 0);
    std::fill_n(gram, n_sides * n_sides, 0.0);

    for (int first = 0; first < link.n_subcarriers; first += lanes) {
        at.move_to(first);
        curvature.clear();
        for (int user = 0; user < link.n_users; user++) {
            const double weight = goal.weights[user];
            at.listen(user);
            solve_lower(at.total, at.channel, whitened);
            add_gram(whitened, -weight, curvature);
            solve_lower(at.unwanted, at.channel, whitened);
            add_gram(whitened, weight, curvature);
            solve_lower(at.unwanted, at.heard, at.heard);
            for (int tx = 0; tx < n_tx; tx++)
                for (int s = user * link.n_streams; s < (user + 1) * link.n_streams; s++) {
                    number pull = number::zero();
                    for (int rx = 0; rx < link.n_rx; rx++)
                        pull.add_conj(at.heard(rx, s), whitened(rx, tx));
                    sides[0](tx, s) = pull * hn::Set(tag(), weight);
                }
        }
        multiply(curvature, at.precoder, push);
        add(push, -1, sides[0]);
        for (int i = 0; i < goal.n_forms; i++)
            multiply(forms[i], at.precoder, sides[1 + i]);

        add(price, 1, curvature);
        factorise(curvature, 1e-200);
        for (int i = 0; i < n_sides; i++) {
            solve_lower(curvature, sides[i], sides[i]);
            for (int j = 0; j <= i; j++)
                gram[j * n_sides + i] = gram[i * n_sides + j] +=
                    inner(sides[i], sides[j]) / link.n_subcarriers;
        }
        for (size_t i = 0; i < sides.size(); i++) {
            solve_upper(curvature, sides[i]);
            sides[i].store(directions + (i * link.n_subcarriers + first) * n_tx * push.cols(),
                           at.count);
        }
    }
}

void lmmse_sinr(const cdouble* effective, int count, int n_rx, int n_streams, double* sinr)
{
    matrix heard(n_rx, n_streams), total(n_rx, n_rx);
    const size_t size = n_rx * n_streams;
    for (int first = 0; first < count; first += lanes) {
        const int used = std::min(lanes, count - first);
        heard.load(effective + first * size, used, size);
        factorise_received(heard, 0, 0, total);
        solve_lower(total, heard, heard);
        for (int s = 0; s < n_streams; s++) {
            auto share = hn::Zero(tag());
            for (int rx = 0; rx < n_rx; rx++)
                share += heard(rx, s).abs2();
            double ratios[lanes];
            hn::StoreU(share / hn::Max(hn::Set(tag(), 1.0) - share, hn::Set(tag(), 1e-12)), tag(),
                       ratios);
            for (int lane = 0; lane < used; lane++)
                sinr[(first + lane) * n_streams + s] = ratios[lane];
        }
    }
}

} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
