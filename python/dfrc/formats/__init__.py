"""What is stored or sent: CSI files, designs, feedback packets and recordings."""

from .csi.reader import read_csi
from .csi.trace import Csi
from .designs import SavedDesign, load_design, save_design

__all__ = ["Csi", "SavedDesign", "load_design", "read_csi", "save_design"]
