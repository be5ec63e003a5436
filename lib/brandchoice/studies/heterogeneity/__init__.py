"""For the lecture on loyalty and taste."""
