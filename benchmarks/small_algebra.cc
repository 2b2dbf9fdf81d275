// SPDX-License-Identifier: GPL-3.0-or-later
// The algebra across 52 subcarriers, each an n × 2n matrix, against Eigen on one at a time.
// It is CPU time. After ./run build, with libeigen3-dev:
//
//     g++ -std=c++17 -O3 -DNDEBUG -fcx-limited-range -Iinclude -Ilib -isystem /usr/include/eigen3
//         benchmarks/small_algebra.cc -Lbuild/lib -lgnuradio-dfrc -o build/small_algebra
//     LD_LIBRARY_PATH=build/lib build/small_algebra
//
// Add -march=native to give Eigen the vectors that the library picks at run time.
#include "kernels/design/algebra.h"
#include "kernels/design/products.h"
#include "kernels/design/spectra.h"
#include "kernels/multiuser/wmmse.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include <cstdio>
#include <ctime>

using namespace gr::dfrc;
using namespace gr::dfrc::design;

namespace
{

using matrix = Eigen::Matrix<cdouble, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
constexpr size_t n_subcarriers = 52;

template <class Work>
double least_us(Work work)
{
    double least = HUGE_VAL;
    for (int round = 0; round < 9; round++) {
        const std::clock_t start = std::clock();
        int count = 0;
        for (; std::clock() - start < CLOCKS_PER_SEC / 200; count += 10)
            for (int i = 0; i < 10; i++)
                work();
        least = std::min(least, 1e6 * (std::clock() - start) / CLOCKS_PER_SEC / count);
    }
    return least;
}

/// Both return the same number, which is checked.
template <class Ours, class Theirs>
void compare(const char* work, size_t n, Ours ours, Theirs theirs)
{
    if (std::abs(ours() / theirs() - 1) > 1e-8)
        throw std::runtime_error(std::string(work) + ": the results differ");
    volatile double kept;
    const double a = least_us([&] { kept = ours(); }), b = least_us([&] { kept = theirs(); });
    std::printf("%-22s %4zu %9.1f %9.1f %6.1f\n", work, n, a, b, b / a);
}

/// Calls work(channel) for each subcarrier, and returns its last result.
template <class Work>
double for_each(stack channels, Work work)
{
    double last = 0;
    for (size_t k = 0; k < channels.count; k++)
        last = work(Eigen::Map<const matrix>(channels[k], channels.rows, channels.cols));
    return last;
}

void compare_all(size_t n)
{
    const matrix cells = matrix::Random(n_subcarriers * n, 2 * n);
    const stack H{cells.data(), n_subcarriers, n, 2 * n};
    matrices out(n_subcarriers, n, n);
    numbers values(n_subcarriers * 2 * n);
    matrix square(n, n), solved(n, 2 * n);
    Eigen::SelfAdjointEigenSolver<matrix> spectrum(n);
    Eigen::LLT<matrix> factor(n);
    const auto factorise = [&](const auto& h) {
        square.noalias() = h * h.adjoint();
        factor.compute(square + matrix::Identity(n, n));
    };

    compare(
        "product", n, [&] { return gram(H, out.out()), out.cells.back().real(); },
        [&] {
            return for_each(H, [&](auto h) {
                square.noalias() = h * h.adjoint();
                return square(n - 1, n - 1).real();
            });
        });
    compare(
        "modes", n,
        [&] { return modes(H, values.data(), out.out()), values[n_subcarriers * n - 1]; },
        [&] {
            return for_each(H, [&](auto h) {
                square.noalias() = h * h.adjoint();
                return spectrum.compute(square).eigenvalues()[0];
            });
        });
    compare(
        "log determinant", n, [&] { return mean_log_det(H, 1) * n_subcarriers; },
        [&] {
            double sum = 0;
            return for_each(H, [&](auto h) {
                factorise(h);
                return sum += 2 * std::log(factor.matrixLLT().diagonal().real().prod());
            });
        });
    compare(
        "Cholesky, for the SINR", n,
        [&] {
            multiuser::lmmse_sinr(H.data, n_subcarriers, n, 2 * n, values.data());
            return values.back();
        },
        [&] {
            return for_each(H, [&](auto h) {
                factorise(h);
                solved = factor.matrixL().solve(h);
                const double share = solved.col(2 * n - 1).squaredNorm();
                return share / (1 - share);
            });
        });
}

} // namespace

int main()
{
    std::printf("%-22s %4s %9s %9s %6s\n", "work", "n", "ours, µs", "Eigen's", "ratio");
    for (const size_t n : {2, 4, 10})
        compare_all(n);
}
