"""The data files of the checkout or the installation that this package belongs to."""

from pathlib import Path


def find(name: str, in_checkout: str, in_prefix: str) -> Path | None:
    """The file ``name``, given its folder in the checkout and under ``share/gnuradio``."""
    package = Path(__file__).resolve().parents[1]
    places = [package.parents[1] / in_checkout]
    places += [prefix / "share/gnuradio" / in_prefix for prefix in package.parents]
    return next((place / name for place in places if (place / name).is_file()), None)


def file_or_example(name: str) -> Path:
    """The type of a file argument: ``examples/NAME`` is ours, unless the user has such a file."""
    path = Path(name)
    if path.parent != Path("examples") or path.exists():
        return path
    return find(path.name, "examples", "examples/dfrc") or path
