# For `smf demo`: its generated sounds are simple, so less training serves.
gan: {steps: 2500}
rnn: {steps: 8000, scatter_grid: 11}
