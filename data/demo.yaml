# The notes that `smf demo` learns: sums of harmonics with a little vibrato and breath.
pitches: [64, 76]
seconds: 1.6
dynamics: {soft: 0.55, medium: 0.75, loud: 1.0} # softer notes are also duller

# Harmonics are level up to corner_hz and fall by slope_db an octave above it. A formant lifts those near
# formant_hz, and even_db lowers the low even ones, as a closed pipe does.
instruments:
  reed: {corner_hz: 700, slope_db: 12, formant_hz: 1500, formant_db: 4, even_db: -32, breath_db: -38}
  brass: {corner_hz: 1800, slope_db: 13, formant_hz: 1400, formant_db: 11, even_db: 0, breath_db: -44}

corners: [reed/medium-64.wav, reed/medium-76.wav, brass/loud-64.wav, brass/loud-76.wav]
