# For `smf demo`: its generated sounds are simple, so less training serves.
gan: {steps: 2500}
rnn: {steps: 6000}
