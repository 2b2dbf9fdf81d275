"""MIMO-OFDM dual-function radar-communication for GNU Radio.

Names load on first use, so the mathematics can be imported without the scheduler or Qt.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PACKAGES = ("channel", "design", "formats", "phy", "radar")
_MODULE_OF = {
    "Waveform": "phy.waveform",
    "Target": "channel.targets",
    "Impairments": "channel.impairments",
    "RadarBudget": "channel.targets",
    "SimulatedLoop": "radios.simulated",
    "base_station": "blocks.base_station",
    "user": "blocks.user",
    "scene": "blocks.scene",
    "framer": "blocks.framer",
    "precoder": "blocks.precoder",
    "ofdm_modulator": "blocks.ofdm",
    "ofdm_demodulator": "blocks.ofdm",
    "papr_reducer": "blocks.papr",
    "receiver": "blocks.receiver",
    "designer": "blocks.designer",
    "radar_monitor": "blocks.radar_monitor",
    "radar_display": "blocks.radar_display",
    "feedback_encoder": "blocks.feedback",
    "feedback_decoder": "blocks.feedback",
    "feedback_link": "blocks.feedback_link",
    "file_sender": "blocks.file_transfer",
    "file_receiver": "blocks.file_transfer",
    "traffic_source": "blocks.traffic",
    "zmq_base_radio": "blocks.zmq_samples",
    "zmq_user_radio": "blocks.zmq_samples",
    "zmq_air": "blocks.zmq_samples",
    "zmq_feedback_sink": "blocks.zmq_feedback",
    "zmq_feedback_source": "blocks.zmq_feedback",
    "zmq_control": "blocks.zmq_control",
    "usrp_frontend": "blocks.usrp_frontend",
    "usrp_overflow_counter": "blocks.usrp_frontend",
    "virtual_usrp_sink": "blocks.virtual_usrp",
    "virtual_usrp_source": "blocks.virtual_usrp",
    "usrp_waveform": "radios.usrp",
    "prepare_usrp": "radios.usrp",
    "sigmf_recorder": "blocks.recorder",
}

__all__ = [*_PACKAGES, *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f".{name}", __name__)
    if name in _MODULE_OF:
        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
