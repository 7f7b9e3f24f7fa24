# About two hours on one core: more of the GAN, and the paper's 3×256 GRU, pruned so that it plays in real time.
gan: {steps: 16000, batch: 32, average: 0.998, converge: false}
explore: {candidates: 500}
mesh: {takes: 8}
rnn: {steps: 24000, texture_share: 1, note_share: 0.2, converge: false, hidden: 256, note_hidden: 64, density: 0.25,
      learning_rate: 0.003}
