# The notes that `smf demo` learns: sums of harmonics with an attack, noise, and either vibrato or a decay.
pitches: [57, 76]
step: 2 # semitones from one recorded note to the next
seconds: 2.4
velocities: [40, 110] # softer notes are also duller

# Harmonics are level up to corner_hz and fall by slope_db an octave above it. A formant lifts those near
# formant_hz, and even_db lowers the low even ones, as a closed pipe does. decay_db is for each second, at 1 kHz.
instruments:
  reed:
    {corner_hz: 700, slope_db: 9, formant_hz: 1500, formant_db: 6, even_db: -18, noise_db: -36,
     attack_seconds: 0.05, vibrato_cents: 14, decay_db: 0}
  struck:
    {corner_hz: 900, slope_db: 11, formant_hz: 2400, formant_db: 5, even_db: 0, noise_db: -16,
     attack_seconds: 0.002, vibrato_cents: 0, decay_db: 17}

corners: [reed/, reed/, struck/, struck/]
