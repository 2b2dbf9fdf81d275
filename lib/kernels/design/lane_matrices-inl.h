// SPDX-License-Identifier: GPL-3.0-or-later
// Small matrices of several subcarriers at once, one subcarrier in each lane of a vector, and the
// cyclic Jacobi method for them. Part of design_simd.cc.

constexpr whole<double> doubles;
constexpr size_t n_lanes = hn::MaxLanes(doubles);
using lanes = complexes<whole<double>>;
using reals = lanes::reals;

HWY_INLINE reals all(double x) { return hn::Set(doubles, x); }
HWY_INLINE double sum_of(reals x) { return hn::GetLane(hn::SumOfLanes(doubles, x)); }

/// Σ term(i) for i below n
template <class Term>
HWY_INLINE lanes sum_over(size_t n, Term term)
{
    lanes sum = lanes::zero();
    for (size_t i = 0; i < n; i++)
        sum = sum + term(i);
    return sum;
}

/// Σ log(1 + x) over the lanes of many vectors x ≥ 0, with one logarithm for many terms.
class log1p_sum
{
public:
    HWY_INLINE void add(reals x)
    {
        if (!hn::AllTrue(doubles, hn::Max(x, d_excess) < all(1e100)))
            flush();
        d_excess = hn::MulAdd(d_excess, x, d_excess + x);
    }

    double flush()
    {
        HWY_ALIGN double excess[n_lanes];
        hn::Store(d_excess, doubles, excess);
        for (const double each : excess)
            d_sum += std::log1p(each);
        d_excess = all(0);
        return d_sum;
    }

    log1p_sum() : d_excess(all(0)) {}

private:
    reals d_excess; ///< Π(1 + x) − 1, so that a tiny sum keeps its digits
    double d_sum = 0;
};

class lane_matrix
{
public:
    lane_matrix(size_t rows, size_t cols)
        : d_rows(rows), d_cols(cols), d_parts(rows * cols * 2 * n_lanes)
    {
    }

    int rows() const { return d_rows; }
    int cols() const { return d_cols; }

    lanes& operator()(size_t i, size_t j) { return cells()[i * d_cols + j]; }
    const lanes& operator()(size_t i, size_t j) const { return cells()[i * d_cols + j]; }

    cdouble lane(size_t l, size_t i, size_t j) const
    {
        const double* re = &d_parts[(i * d_cols + j) * 2 * n_lanes + l];
        return {re[0], re[n_lanes]};
    }

    void set_lane(size_t l, size_t i, size_t j, cdouble value)
    {
        double* re = &d_parts[(i * d_cols + j) * 2 * n_lanes + l];
        re[0] = value.real();
        re[n_lanes] = value.imag();
    }

    void set_lane(size_t l, const cdouble* matrix)
    {
        for (size_t i = l; i < d_parts.size(); i += 2 * n_lanes, matrix++) {
            d_parts[i] = matrix->real();
            d_parts[i + n_lanes] = matrix->imag();
        }
    }

    void clear() { std::fill(d_parts.begin(), d_parts.end(), 0.0); }

    /// Takes `count` matrices that lie `stride` apart, and zeros for the lanes left over.
    void load(const cdouble* from, size_t count, size_t stride)
    {
        if (count < n_lanes)
            clear();
        for (size_t l = 0; l < count; l++)
            set_lane(l, from + l * stride);
    }

    /// Takes the subcarriers from `first` on.
    void load(stack from, size_t first)
    {
        load(from[first], std::min(n_lanes, from.count - first), from.rows * from.cols);
    }

    void store(cdouble* to, size_t count) const
    {
        for (size_t l = 0; l < count; l++)
            for (size_t i = l; i < d_parts.size(); i += 2 * n_lanes)
                *to++ = {d_parts[i], d_parts[i + n_lanes]};
    }

private:
    lanes* cells() const { return reinterpret_cast<lanes*>(const_cast<double*>(d_parts.data())); }

    size_t d_rows, d_cols;
    aligned_vector<double> d_parts;
};

/// Diagonalises Hermitian matrices. No branch depends on one matrix, so it runs across lanes, and
/// it keeps the small eigenvalues of a nearly diagonal matrix accurate.
class jacobi
{
public:
    explicit jacobi(size_t n) : matrix(n, n), vectors(n, n), d_n(n), d_rotations(n / 2, 2) {}

    lane_matrix matrix;  ///< To be filled in. Its diagonal becomes the eigenvalues, unsorted.
    lane_matrix vectors; ///< The eigenvectors, as columns.

    HWY_INLINE reals value(size_t i) const { return matrix(i, i).re; }

    void solve()
    {
        vectors.clear();
        for (size_t i = 0; i < d_n; i++)
            vectors(i, i).re = all(1);
        refine();
    }

    /// Diagonalises `matrix`, taking it to be written in the basis that `vectors` holds already.
    HWY_NOINLINE HWY_FLATTEN void refine()
    {
        for (int sweep = 0; sweep < max_sweeps && !is_diagonal(); sweep++)
            for (size_t round = 0; round < n_rounds(); round++) {
                for_each_pair(round, [&](size_t r, size_t p, size_t q) HWY_ATTR { plan(r, p, q); });
                for_each_pair(round,
                              [&](size_t r, size_t p, size_t q) HWY_ATTR { rotate(r, p, q); });
            }
    }

private:
    static constexpr int max_sweeps = 40;
    static constexpr double tolerance = 1e-30; // on |a_pq|² / (a_pp a_qq)
    static constexpr double tiny = 1e-290;

    size_t n_rounds() const { return d_n - 1 + d_n % 2; }

    /// A round-robin tournament: the pairs of a round are disjoint, so their long chains of roots
    /// and divisions overlap in the processor.
    template <class Visit>
    HWY_INLINE void for_each_pair(size_t round, Visit visit) const
    {
        size_t p = round, q = round;
        for (size_t r = 0; r < d_n / 2; r++) {
            const bool with_last = r == 0 && d_n % 2 == 0;
            if (!with_last) {
                p = p + 1 == n_rounds() ? 0 : p + 1;
                q = (q == 0 ? n_rounds() : q) - 1;
            }
            visit(r, p, with_last ? d_n - 1 : q);
        }
    }

    bool is_diagonal() const
    {
        for (size_t p = 0; p < d_n; p++)
            for (size_t q = 0; q < p; q++) {
                const reals allowed = all(tolerance) * hn::Abs(value(p) * value(q)) + all(tiny);
                if (!hn::AllFalse(doubles, matrix(p, q).abs2() > allowed))
                    return false;
            }
        return true;
    }

    /// Finds the smaller of the two rotations that clear entry (p, q).
    HWY_INLINE void plan(size_t r, size_t p, size_t q)
    {
        const lanes off = matrix(p, q);
        const reals energy = off.abs2(), half = all(0.5) * (value(q) - value(p));
        const reals radius = hn::Sqrt(hn::MulAdd(half, half, energy + all(tiny)));
        const reals side = half + hn::CopySignToAbs(radius, half); // |off| / tangent
        const reals scale = all(1) / hn::Sqrt(hn::MulAdd(side, side, energy));
        d_rotations(r, 0) = {hn::Abs(side) * scale, energy / side};
        d_rotations(r, 1) = off * hn::CopySignToAbs(scale, half);
    }

    HWY_INLINE void rotate(size_t r, size_t p, size_t q)
    {
        const reals cosine = d_rotations(r, 0).re, shift = d_rotations(r, 0).im;
        const lanes sine = d_rotations(r, 1), minus_sine = lanes::zero() - sine;
        const auto turn = [&](lanes& at_p, lanes& at_q) HWY_ATTR {
            lanes new_p = at_p * cosine, new_q = at_q * cosine;
            new_p.add_conj(at_q, minus_sine);
            new_q.add(at_p, sine);
            at_p = new_p;
            at_q = new_q;
        };
        const size_t n = d_n;
        lanes *a = &matrix(0, 0), *v = &vectors(0, 0);
        for (size_t i = 0; i < n; i++) {
            turn(v[i * n + p], v[i * n + q]);
            if (i == p || i == q)
                continue;
            lanes at_p = a[i * n + p], at_q = a[i * n + q];
            turn(at_p, at_q);
            a[i * n + p] = at_p;
            a[i * n + q] = at_q;
            a[p * n + i] = at_p.conj();
            a[q * n + i] = at_q.conj();
        }
        a[p * n + p].re = a[p * n + p].re - shift;
        a[q * n + q].re = a[q * n + q].re + shift;
        a[p * n + q] = a[q * n + p] = lanes::zero();
    }

    size_t d_n;
    lane_matrix d_rotations; ///< [pair]: the cosine and the diagonal's shift, then the sine
};
