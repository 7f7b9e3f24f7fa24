# For `smf demo`: its generated sounds are simple, so less training serves.
gan: {steps: 2500, contour_share: 0.4, note_share: 0.3, minutes: 1.25}
# Only with `dataset.partials=false` do its notes have a GRU.
rnn: {steps: 8000, note_share: 0.3, minutes: 2, scatter_grid: 11}
