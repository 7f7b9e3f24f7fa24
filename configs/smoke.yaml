# For tests: every stage in under a minute. It does not sound good.
augment: {seconds: 1.5, filters: 16, iterations: 10}
gan: {steps: 30, contour_share: 1, note_share: 1, converge: false, batch: 8, channels: 16, width: 64, image_channels: [4, 4, 2, 2, 2]}
explore: {candidates: 24}
mesh: {fit_steps: 10, lattice: 11, iterations: 50, takes: 1}
rnn: {steps: 200, texture_share: 1, note_share: 1, converge: false, hidden: 16, batch: 16, learning_rate: 0.02, scatter_grid: 2}
