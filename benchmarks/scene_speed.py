"""Speed of the scene in a flowgraph, beside the stock single-antenna ``channel_model``."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, channels, dfrc, gr
from gnuradio.dfrc.channel import Fading

PORT_SAMPLES = 40_000_000
TARGETS = [(50, 10, 20)]
CASES: dict[str, dict[str, Any]] = {
    "multipath, one target": {},
    "moving TDL-C, offsets, one target": {
        "channel": Fading("tdl-c", doppler_hz=50),
        "impairments": dfrc.Impairments(cfo_hz=232e3, sfo_ppm=40, dc_dbc=-20),
    },
}
STREET = {"paths": Path(__file__).parents[1] / "examples" / "street.npz", "targets": []}
DEFAULT_PRESET_CASES: dict[str, dict[str, Any]] = {
    "bench front end, one target": {"front_end": "bench"},
    "a walker": {"targets": ["walker,30,1.4,20"]},
    "a walker that the user hears too": {
        "targets": ["walker,30,1.4,20"],
        "user_places": [(40, -30)],
    },
    "traced street": STREET,
    "traced street, bench front end": STREET | {"front_end": "bench"},
}


def megasamples_per_cpu_s(make_block: Callable[[], Any], n_in: int, n_out: int) -> float:
    """The median of three runs, counting the samples of one port."""
    count = PORT_SAMPLES // (n_in + n_out)
    signal = np.exp(2j * np.pi * np.random.default_rng(0).random(4096)).tolist()
    rates = []
    for _ in range(3):
        top, block, head = gr.top_block(), make_block(), blocks.head(gr.sizeof_gr_complex, count)
        source = blocks.vector_source_c(signal, repeat=True)
        for feeder in (source, head):
            feeder.set_min_output_buffer(0, 1 << 15)  # as the modulator has
        top.connect(source, head)
        sink = blocks.null_sink(gr.sizeof_gr_complex)
        for port in range(n_in):
            top.connect(head, (block, port))
        for port in range(n_out):
            top.connect((block, port), (sink, port))
        start = time.process_time()
        top.run()
        rates.append(count / (time.process_time() - start) / 1e6)
    return statistics.median(rates)


def main() -> None:
    stock = partial(channels.channel_model, 0.1, 0.01, 1.00004, [1, 0.5, 0.25, 0.1])
    baseline = megasamples_per_cpu_s(stock, 1, 1)
    print(f"{'stock channel_model, 1 antenna':46}{baseline:6.1f} MS per CPU-second")
    for preset in ("default", "paper", "wide"):
        waveform = dfrc.Waveform.preset(preset)
        for name, settings in (
            CASES | (DEFAULT_PRESET_CASES if preset == "default" else {})
        ).items():
            make = partial(dfrc.scene, waveform, **{"targets": TARGETS} | settings)
            rate = megasamples_per_cpu_s(make, waveform.n_tx, waveform.n_rx + waveform.n_radar_rx)
            print(f"{preset + ', ' + name:46}{rate:6.1f} MS per CPU-second, {rate / baseline:.2f}×")


if __name__ == "__main__":
    main()
