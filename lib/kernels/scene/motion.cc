// SPDX-License-Identifier: GPL-3.0-or-later
#include "motion.h"

#include "streams.h"

namespace gr::dfrc::sim
{

bearing locate(const scene_reflector& reflector, double age)
{
    const auto [along, direction] = retraced(age, reflector.turn);
    const double delay = reflector.delay + reflector.delay_rate * along;
    return {std::abs(delay), // one that reaches the radar flies past it
            std::copysign(1.0, delay) * direction * reflector.delay_rate,
            std::sin(reflector.angle_rad + reflector.angle_rate * along)};
}

scene_place place_of(const bearing& point)
{
    const double range = point.delay / 2;
    return {range * std::sqrt(1 - point.sine * point.sine), range * point.sine, 0};
}

pose::pose(const scene_body& body, double age) : d_age(age)
{
    double time = retraced(age, body.turn).along;
    if (body.acceleration < 0)
        time = std::min(time, -body.speed / body.acceleration);
    d_distance = (body.speed + body.acceleration * time / 2) * time;

    // An arc's chord points halfway between the headings at its ends.
    const double half = body.curvature * d_distance / 2;
    const std::complex<double> bend = std::polar(1.0, half);
    const double chord = half == 0 ? d_distance : d_distance * bend.imag() / half;
    d_centre = body.start + chord * body.forward * bend;
    d_forward = body.forward * bend * bend;
}

scene_place pose::carried(const scene_place& offset) const
{
    const auto place = d_centre + d_forward * std::complex(offset[0], offset[1]);
    return {place.real(), place.imag(), offset[2]};
}

scene_place pose::tip(const scene_part& part) const
{
    const double turns = part.turns_per_sample * d_age + part.turns_per_length * d_distance;
    const std::complex<double> swing = std::polar(1.0, 2 * M_PI * (turns - std::rint(turns)));
    scene_place offset;
    for (int i = 0; i < 3; i++)
        offset[i] = part.pivot[i] + part.cosine[i] * swing.real() + part.sine[i] * swing.imag();
    return carried(offset);
}

} // namespace gr::dfrc::sim
