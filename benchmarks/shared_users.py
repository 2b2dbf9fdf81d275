"""Four users of an 8-antenna base station: goodput when they share the cells, and in turns."""

from link_rate import SEEDS, WAVEFORM, mean


def main() -> None:
    print("Doppler  delay   turns  shared  ratio  beam gain in turns, shared")
    for doppler_hz, delay in ((0, 2), (0, 28), (10, 28), (25, 2), (25, 28), (200, 28)):
        turns, shared = (
            mean(
                400,
                WAVEFORM.replace(n_tx=8, n_radar_rx=8, n_users=4, access=access),
                seeds=SEEDS[:6],
                doppler_hz=doppler_hz,
                feedback_delay=delay,
            )
            for access in ("tdma", "sdma")
        )
        print(
            f"{doppler_hz:7d} {delay:6d} {turns.goodput:7.2f} {shared.goodput:7.2f} "
            f"{shared.goodput / turns.goodput:6.2f} "
            f"{turns.beam_gain:10.3f} {shared.beam_gain:6.3f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
