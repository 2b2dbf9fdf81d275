"""The air interface: waveform, frame format and bit loading. Arrays in, arrays out."""
