"""The design's settings on the command line."""

import argparse

from ..design.options import OPTIONS, DesignSettings


def add_design(parser: argparse.ArgumentParser) -> None:
    """Add the options that :func:`design_settings` reads."""
    group = parser.add_argument_group("design")
    for name, default in DesignSettings().items():
        option = OPTIONS[name]
        note = "; repeat for several targets" if option.repeats else ""
        group.add_argument(
            f"--{option.flag}",
            type=option.parse,
            action="append" if option.repeats else "store",
            default=None if option.repeats else default,
            metavar=option.metavar,
            help=option.help + note + (f" (default {default})" if default else ""),
        )


def design_settings(args: argparse.Namespace, theta_deg: float = 20.0) -> DesignSettings:
    """Return the settings that were given; ``theta_deg`` stands in for a missing --theta."""
    given = {}
    for name, option in OPTIONS.items():
        value = getattr(args, option.flag.replace("-", "_"))
        if value is not None:
            given[name] = value[0] if option.repeats and len(value) == 1 else value
    return DesignSettings(theta_deg=theta_deg).replace(**given)
