"""Frame features of 16 kHz mono: spectra, onsets, chroma, pitch and beats."""
