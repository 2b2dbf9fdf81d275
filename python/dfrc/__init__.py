"""MIMO-OFDM dual-function radar-communication for GNU Radio.

Names load on first use, so the mathematics can be imported without the scheduler or Qt.
"""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

_PACKAGES = ("channel", "design", "formats", "phy", "radar")
_MODULE_OF = {
    "Waveform": "phy.waveform",
    "Target": "channel.targets",
    "FrontEnd": "channel.front_end",
    "Impairments": "channel.impairments",
    "RadarBudget": "channel.targets",
    "Radio": "radios.interface",
    "SimulatedRadio": "radios.simulated",
    "ZmqRadio": "radios.zmq",
    "UsrpRadio": "radios.usrp_radio",
    "SoapyRadio": "radios.soapy",
    "SimulatedLoop": "radios.simulated",
    "base_station": "blocks.link.base_station",
    "user": "blocks.link.user",
    "scene": "blocks.radios.scene",
    "duplex_scene": "blocks.radios.duplex_scene",
    "uplink_receiver": "blocks.link.uplink_receiver",
    "framer": "blocks.link.framer",
    "precoder": "blocks.link.precoder",
    "ofdm_modulator": "blocks.link.ofdm",
    "ofdm_demodulator": "blocks.link.ofdm",
    "papr_reducer": "blocks.link.papr",
    "receiver": "blocks.link.receiver",
    "designer": "blocks.link.designer",
    "radar_monitor": "blocks.radar.monitor",
    "bistatic_radar": "blocks.radar.bistatic",
    "radar_display": "blocks.radar.display",
    "feedback_encoder": "blocks.link.feedback",
    "feedback_decoder": "blocks.link.feedback",
    "feedback_link": "blocks.link.feedback_link",
    "file_sender": "blocks.support.file_transfer",
    "file_receiver": "blocks.support.file_transfer",
    "traffic_source": "blocks.support.traffic",
    "tun": "blocks.network.tun",
    "udp_source": "blocks.network.udp",
    "zmq_base_radio": "blocks.radios.zmq_samples",
    "zmq_user_radio": "blocks.radios.zmq_samples",
    "zmq_air": "blocks.radios.zmq_samples",
    "zmq_feedback_sink": "blocks.radios.zmq_feedback",
    "zmq_feedback_source": "blocks.radios.zmq_feedback",
    "zmq_control": "blocks.radios.zmq_control",
    "usrp_frontend": "blocks.radios.usrp_frontend",
    "receive_monitor": "blocks.radios.receive_monitor",
    "usrp_overflow_counter": "blocks.radios.receive_monitor",
    "uplink_frontend": "blocks.radios.uplink_frontend",
    "virtual_usrp_sink": "blocks.radios.virtual_usrp",
    "virtual_usrp_source": "blocks.radios.virtual_usrp",
    "usrp_waveform": "radios.usrp",
    "prepare_usrp": "radios.usrp",
    "sigmf_recorder": "blocks.support.recorder",
    "csi_recorder": "blocks.support.csi_recorder",
    "warn_fixed": "blocks.support.fixed",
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
