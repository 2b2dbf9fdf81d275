"""``dfrc demo --gui``: the radar display, and controls for the design."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from PyQt5 import QtCore, QtWidgets, sip

from ...blocks.radar.display import radar_display
from ...design import SCHEMES
from ...radios.simulated import SimulatedLoop


def _slider(
    title: str, low: float, high: float, step: float, value: float, change: Callable[[float], None]
) -> list[QtWidgets.QWidget]:
    label, slider = QtWidgets.QLabel(), QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
    label.setMinimumWidth(label.fontMetrics().horizontalAdvance(f"{title} = -88.8"))
    slider.setRange(round(low / step), round(high / step))
    slider.valueChanged.connect(lambda place: label.setText(f"{title} = {place * step:.3g}"))
    slider.setValue(round(value / step))
    slider.valueChanged.emit(slider.value())
    slider.valueChanged.connect(lambda place: change(place * step))
    return [label, slider]


def _controls(
    loop: SimulatedLoop, settings: dict[str, Any], track: bool
) -> list[QtWidgets.QWidget]:
    refusal = QtWidgets.QLabel()
    refusal.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    refusal.setWordWrap(True)

    def change(**changes: Any) -> None:
        try:
            loop.base_station.configure(**changes)
            refusal.clear()
        except ValueError as error:
            refusal.setText(str(error))

    chooser = QtWidgets.QComboBox()
    chooser.addItems(dict.fromkeys([*SCHEMES, settings["scheme"]]))
    chooser.setCurrentText(settings["scheme"])
    chooser.currentTextChanged.connect(lambda scheme: change(scheme=scheme))
    rho = _slider("ρ", 0, 1, 0.01, settings["rho"], lambda value: change(rho=value))
    first_deg, *others_deg = np.atleast_1d(settings["theta_deg"]).tolist()
    theta = _slider(
        "θ", -90, 90, 0.5, first_deg, lambda value: change(theta_deg=[value, *others_deg])
    )
    return [QtWidgets.QLabel("Scheme"), chooser, *rho, *([] if track else theta), refusal]


def run_in_window(
    loop: SimulatedLoop, settings: dict[str, Any], sensors: Sequence[Any] = ()
) -> None:
    """Run the loop, made with the base station's ``settings``, until it or the window ends."""
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(os.environ.get(name) for name in screens):
        raise ValueError("--gui needs a display, and DISPLAY is not set")
    application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["dfrc"])
    display = radar_display(loop.waveform)
    for port in ("monitor", "maps", "design"):
        loop.msg_connect(loop.base_station, port, display, port)
    loop.msg_connect(loop.users[0], "symbols", display, "symbols")
    for sensor in sensors[:1]:
        loop.msg_connect(sensor, "doppler", display, "user_doppler")
    display.show_goodput(loop.base_station)

    controls = QtWidgets.QHBoxLayout()
    for widget in _controls(loop, settings, settings["track"]):
        controls.addWidget(widget)
    window = QtWidgets.QWidget()
    window.setWindowTitle("gr-dfrc")
    window.resize(1400, 920)
    layout = QtWidgets.QVBoxLayout(window)
    layout.addLayout(controls)
    layout.addWidget(display.qwidget(), stretch=1)
    window.show()
    # The flowgraph's blocks outlive this function and refer to their widgets, so Qt's objects stay
    # until the process ends. Its garbage goes now, before a block's thread can collect it.
    for kept in (application, window):
        sip.transferto(kept, cast(Any, None))
    gc.collect()

    waiter = threading.Thread(target=loop.wait, daemon=True)
    timer = QtCore.QTimer()  # it also lets Python see Ctrl-C
    timer.timeout.connect(lambda: None if waiter.is_alive() else application.quit())
    timer.start(100)
    before = signal.signal(signal.SIGINT, lambda *_: application.quit())
    loop.start()
    waiter.start()
    try:
        application.exec_()
    finally:
        signal.signal(signal.SIGINT, before)
        loop.stop()
        waiter.join()
        timer.stop()
        window.close()
