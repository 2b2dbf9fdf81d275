// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "patch.h"

#include <optional>

namespace gr::dfrc::radar
{

/*!
 * \brief Tells whether an echo that was fitted as a point is really a bounce of another object.
 *
 * An object that crosses the line of sight has another speed toward each wall, so its bounces can
 * lie outside its own patch. Their transmit-by-receive matrix still shows that they take the
 * object's angle on one leg only.
 */
class bounce_test
{
public:
    /// \param cells the patch, with the echo at `place` in it
    /// \param doubt the energy by which a bounce must explain it better than a point does
    bounce_test(const patch& where, const cfloat* cells, const point& place, double doubt);

    /// The leg by which an object at `host` would give this echo, if it does.
    /// \param share the echo's energy over that object's
    std::optional<point> leg_from(const point& host, double share) const;

private:
    double energy_between(double first_sine, double second_sine) const;

    const sounding& d_echo;
    const point d_place;
    const double d_doubt;
    std::vector<cdouble> d_matrix; ///< [rx × tx]
};

} // namespace gr::dfrc::radar
