# About 45 minutes on one core: quick's networks, with more of everything to learn from.
gan: {steps: 16000, batch: 32, average: 0.998, converge: false}
explore: {candidates: 500}
mesh: {takes: 8}
rnn: {steps: 16000, texture_share: 1, note_share: 0.3, converge: false}
