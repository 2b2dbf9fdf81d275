"""What is stored or sent: CSI files, designs, feedback packets and recordings."""

from .csi.reader import read_csi
from .csi.trace import Csi

__all__ = ["Csi", "read_csi"]
