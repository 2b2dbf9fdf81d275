// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cholesky.h"
#include "patch.h"

namespace gr::dfrc::radar
{

/*!
 * \brief The least-squares fit of some reflectors to a patch.
 *
 * The amplitudes are solved for exactly, and the legs by Levenberg-Marquardt steps on what is then
 * left (variable projection).
 */
class patch_fit
{
public:
    /// Fits the amplitudes alone.
    /// \param data the patch's cells, with these reflectors' echoes in them
    /// \param noise the variance of a cell
    /// \param ridge what an amplitude costs, as a share of its echo's energy
    patch_fit(const patch& where, const cfloat* data, std::vector<reflector> start, double noise,
              double ridge);

    /// The sum of the reflectors' echoes in a patch, as they stand.
    static aligned_vector<cfloat> echoes(const patch& where, const std::vector<reflector>& objects);

    /// Other reflectors on the same data, with their amplitudes fitted.
    patch_fit with(std::vector<reflector> others) const
    {
        return {*d_patch, d_data, std::move(others), d_noise, d_ridge};
    }

    /// Moves the legs toward the nearest minimum, and fills in the rest of each reflector. Returns
    /// the work done, in echoes fitted once.
    int refine(int most_steps = 10);

    /// The energy that one echo explains and no other could, over the noise.
    double evidence(int object, int back, int out) const;

    /// The energy left, and the part of it that is beyond the noise.
    double left() const { return d_left; }
    double excess() const { return std::max(0.0, d_left - d_noise * d_patch->freedom()); }

    std::vector<reflector> objects;
    aligned_vector<cfloat> residual;
    double cost = 0; ///< the energy left, and what the amplitudes cost

private:
    struct path {
        int object;
        int place; ///< of its signature
    };
    struct tangent {
        matrix curvature;
        std::vector<cdouble> gradient;
    };

    patch_fit(const patch& where, std::vector<reflector> start, int n_rows);
    /// An echo is the product of its signature and these gains of the arrays, and so is an inner
    /// product of two echoes.
    const cfloat* gains(int p) const { return &d_pairs[p * d_patch->echo.n_pairs()]; }
    void add_echoes(float sign, cfloat* out) const;
    void solve();
    tangent linearise() const;
    void describe(const tangent& slopes);

    const patch* d_patch;
    const cfloat* d_data = nullptr;
    double d_noise = 0, d_ridge = 0, d_left = 0;
    std::vector<path> d_paths;
    rows<cfloat> d_signatures{0, 0};
    int d_n_places = 0;
    std::vector<cfloat> d_pairs;   ///< [path][rx × tx]
    std::vector<double> d_penalty; ///< [object]
    matrix d_gram{0, 0};
    cholesky d_factor{matrix(0, 0)};
};

} // namespace gr::dfrc::radar
