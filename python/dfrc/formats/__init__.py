"""What is stored or sent: CSI, cube and path files, designs, feedback packets and recordings."""

from .csi.reader import read_csi
from .csi.trace import Csi
from .cube import load_cube, save_cube
from .designs import SavedDesign, load_design, save_design
from .paths import PathFile, PathSet, load_paths, save_paths
from .paths_sionna import from_sionna

__all__ = [
    "Csi",
    "PathFile",
    "PathSet",
    "SavedDesign",
    "from_sionna",
    "load_cube",
    "load_design",
    "load_paths",
    "read_csi",
    "save_cube",
    "save_design",
    "save_paths",
]
