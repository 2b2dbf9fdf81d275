"""Flowgraphs that between them hold every block, for the tests of a flowgraph's life."""

import weakref

import numpy as np
from gnuradio import blocks, dfrc, gr
from gnuradio.dfrc.blocks.support.message_block import MessageBlock
from gnuradio.dfrc.blocks.support.streams import connect_ports
from gnuradio.dfrc.radios.ports import free_port

from support import ROOT

WAVEFORM = dfrc.Waveform(n_tx=2, n_rx=2, n_radar_rx=2, payload_symbols=24)
TARGET = dfrc.Target(50, 12, 20, turn_s=100)
CPI_FRAMES = 16
PDU_BYTES = 300
RADAR = {"cpi_frames": CPI_FRAMES}


class Payloads(MessageBlock):
    def __init__(self):
        super().__init__("payloads", {"pdu": lambda pdu: self.heard.append(pdu["data"])}, ())
        self.heard = []

    def are_as_sent(self):
        """Whether they are the traffic source's first PDUs: whole, in order and once each."""
        source = dfrc.traffic_source(pdu_bytes=PDU_BYTES)
        return all(np.array_equal(each, source.next_pdu()["data"]) for each in list(self.heard))


class Rig:
    """A flowgraph that is the only holder of its blocks.

    Args:
        n_frames: 0 for a run without end.
        left_open: the message connections to leave out, as in ``self.wires``; or "all".
    """

    def __init__(self, build, folder, n_frames=0, left_open=()):
        self.top, self.folder, self.n_frames = gr.top_block(), folder, n_frames
        self.blocks, self.wires, self.kinds = weakref.WeakValueDictionary(), [], set()
        self._left_open, self._building = left_open, []
        build(self)
        del self._building

    def __getitem__(self, name):
        return self.blocks[name]

    def add(self, kind, *arguments, name=None, **keywords):
        self.kinds.add(kind)
        return self.keep(name or kind, getattr(dfrc, kind)(*arguments, **keywords))

    def keep(self, name, block):
        self._building.append(block)
        self.blocks[name] = block
        return block

    def streams(self, source, sink, count=2, **firsts):
        connect_ports(self.top, self[source], self[sink], count, **firsts)

    def wire(self, *wires):
        for wire in wires:
            self.wires.append(wire)
            if self._left_open != "all" and wire not in self._left_open:
                (source, out), (sink, port) = (end.split(".") for end in wire.split(" > "))
                self.top.msg_connect(self[source], out, self[sink], port)

    @property
    def radar(self):
        return self.blocks.get("radar_monitor") or self["base_station"].radar

    @property
    def framer(self):
        return self.blocks.get("framer") or self["base_station"].framer


def _ends(rig, **station):
    rig.add("base_station", WAVEFORM, theta_deg=20, n_frames=rig.n_frames, radar=RADAR, **station)
    rig.add("scene", WAVEFORM, targets=[TARGET], echo_snr_db=-5)
    rig.add("user", WAVEFORM)
    rig.add("traffic_source", pdu_bytes=PDU_BYTES)
    rig.keep("payloads", Payloads())
    rig.wire(
        "traffic_source.pdu > base_station.pdu",
        "base_station.credit > traffic_source.credit",
        "user.pdu > payloads.pdu",
    )


def free_running(rig, **station):
    _ends(rig, **station)
    rig.add("feedback_link")
    rig.streams("base_station", "scene")
    rig.streams("scene", "user")
    rig.streams("scene", "base_station", first_out=2)
    rig.wire("user.feedback > feedback_link.in", "feedback_link.out > base_station.feedback")


def lockstep(rig):
    free_running(rig, lockstep=True, track=True)


def fused_engine(rig):
    free_running(rig, engine="fused", lockstep=True)


def python_engine(rig):
    free_running(rig, engine="python")


def _uplink_ends(rig, lockstep, lead_s=0):
    waveform = WAVEFORM.with_uplink()
    station = {"theta_deg": 20, "n_frames": rig.n_frames, "radar": RADAR, "lockstep": lockstep}
    rig.add("base_station", waveform, **station)
    rig.add("duplex_scene", waveform, targets=[TARGET], echo_snr_db=-5)
    rig.add("user", waveform, lead_s=lead_s)
    rig.add("traffic_source", pdu_bytes=PDU_BYTES)
    rig.keep("payloads", Payloads())
    rig.kinds.add("uplink_receiver")  # inside the base station
    rig.wire(
        "traffic_source.pdu > user.pdu_up",
        "user.credit > traffic_source.credit",
        "base_station.pdu_up > payloads.pdu",
    )
    return waveform


def uplink(rig):
    _uplink_ends(rig, lockstep=True)
    rig.streams("base_station", "duplex_scene")
    rig.streams("duplex_scene", "user")
    rig.streams("user", "duplex_scene", 1, first_in=2)
    rig.streams("duplex_scene", "base_station", first_out=2)


def uplink_from_a_usrp(rig):
    waveform, port = _uplink_ends(rig, lockstep=False, lead_s=0.002), free_port()
    for kind in ("zmq_air", "zmq_base_radio"):
        rig.add(kind, waveform, port=port, timeout_s=60)
    for kind in ("virtual_usrp_sink", "virtual_usrp_source"):
        rig.add(kind, waveform, user=0, port=port, seed=0)
    rig.add("uplink_frontend", waveform, lead_s=0.002)
    rig.streams("base_station", "zmq_base_radio")
    rig.streams("zmq_base_radio", "base_station")
    rig.streams("zmq_air", "duplex_scene", 3)
    rig.streams("duplex_scene", "zmq_air", 4)
    rig.streams("virtual_usrp_source", "user")
    rig.streams("user", "uplink_frontend", 1)
    rig.streams("uplink_frontend", "virtual_usrp_sink")
    rig.wire("virtual_usrp_sink.async_msgs > uplink_frontend.async_msgs")


def single_blocks(rig):
    sent = rig.folder / "sent"
    sent.write_bytes(np.random.default_rng(0).bytes(20_000))
    rig.add("file_sender", sent, user=0)
    rig.add("udp_source", 0)
    rig.add("file_receiver", rig.folder / "received")
    framer = rig.add("framer", WAVEFORM, n_frames=rig.n_frames)
    rig.add("designer", WAVEFORM, theta_deg=20)
    rig.add("papr_reducer", WAVEFORM, 9)
    for kind in ("precoder", "ofdm_modulator", "ofdm_demodulator", "receiver", "feedback_encoder"):
        rig.add(kind, WAVEFORM)
    rig.add("scene", WAVEFORM, targets=[TARGET], echo_snr_db=-5)
    rig.add("feedback_decoder", WAVEFORM, session=framer.session)
    rig.add("radar_monitor", WAVEFORM, **RADAR)
    rig.add("bistatic_radar", WAVEFORM)
    rig.add("radar_display", WAVEFORM)
    rig.add("sigmf_recorder", WAVEFORM, rig.folder / "recording", "user0")
    rig.add("csi_recorder", WAVEFORM, rig.folder / "csi.npz")
    rig.keep("bins", blocks.null_sink(gr.sizeof_gr_complex * WAVEFORM.fft_len))
    for source, sink in (
        ("framer", "precoder"),
        ("precoder", "papr_reducer"),
        ("papr_reducer", "ofdm_modulator"),
        ("ofdm_modulator", "scene"),
        ("ofdm_modulator", "radar_monitor"),
        ("ofdm_modulator", "ofdm_demodulator"),
        ("ofdm_demodulator", "bins"),
        ("scene", "receiver"),
        ("scene", "sigmf_recorder"),
    ):
        rig.streams(source, sink)
    rig.streams("scene", "radar_monitor", first_out=2, first_in=2)
    rig.wire(
        "file_sender.pdu > framer.pdu",
        "framer.credit > file_sender.credit",
        "framer.credit > udp_source.credit",
        "receiver.pdu > file_receiver.pdu",
        "receiver.report > feedback_encoder.report",
        "receiver.report > csi_recorder.report",
        "receiver.channels > bistatic_radar.channels",
        "feedback_encoder.packet > feedback_decoder.packet",
        "feedback_decoder.report > designer.csi",
        "feedback_decoder.report > framer.report",
        "designer.design > framer.design",
        "designer.design > radar_display.design",
        "radar_monitor.tracks > designer.tracks",
        "radar_monitor.monitor > radar_display.monitor",
    )


def _over_sockets(rig):
    """All but the two radios; returns the link's first port."""
    port = free_port()
    _ends(rig)
    rig.add("zmq_air", WAVEFORM, port=port, timeout_s=60)
    rig.add("zmq_feedback_sink", port=port)
    for kind in ("zmq_feedback_source", "zmq_control"):
        rig.add(kind, WAVEFORM, port=port)
    rig.streams("zmq_air", "scene")
    rig.streams("scene", "zmq_air", 4)
    rig.wire(
        "user.feedback > zmq_feedback_sink.packet",
        "zmq_feedback_source.packet > base_station.feedback",
        "zmq_control.control > base_station.control",
        "base_station.monitor > zmq_control.monitor",
    )
    return port


def zmq(rig):
    port = _over_sockets(rig)
    rig.add("zmq_base_radio", WAVEFORM, port=port, timeout_s=60)
    rig.add("zmq_user_radio", WAVEFORM, port=port)
    rig.streams("base_station", "zmq_base_radio")
    rig.streams("zmq_base_radio", "base_station")
    rig.streams("zmq_user_radio", "user")


def virtual_usrp(rig):
    port = _over_sockets(rig)
    stored = ROOT / "tests/data/calibration_v2.json"
    rig.add("usrp_frontend", WAVEFORM, calibration=stored, lead_s=0.002)
    for kind in ("virtual_usrp_sink", "virtual_usrp_source"):
        rig.add(kind, WAVEFORM, port=port, seed=0)
    rig.add("virtual_usrp_source", WAVEFORM, name="own_usrp", user=0, port=port, seed=0)
    rig.add("usrp_overflow_counter", WAVEFORM)
    rig.add("receive_monitor", WAVEFORM)
    rig.streams("base_station", "usrp_frontend")
    rig.streams("usrp_frontend", "virtual_usrp_sink")
    rig.streams("virtual_usrp_source", "usrp_frontend", first_in=2)
    rig.streams("usrp_frontend", "base_station", first_out=2)
    rig.streams("own_usrp", "user")
    rig.streams("own_usrp", "usrp_overflow_counter", 1)
    rig.streams("own_usrp", "receive_monitor")
    rig.wire("virtual_usrp_sink.async_msgs > usrp_frontend.async_msgs")
    rig.wire("usrp_frontend.command > virtual_usrp_source.command")


RIGS = (
    lockstep,
    free_running,
    fused_engine,
    python_engine,
    single_blocks,
    uplink,
    uplink_from_a_usrp,
    zmq,
    virtual_usrp,
)
