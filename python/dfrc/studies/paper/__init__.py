"""The simulations of Liu et al., "Joint Waveform Design for MIMO-OFDM DFRC Systems"."""
