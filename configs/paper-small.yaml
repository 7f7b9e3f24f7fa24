# The published method at a laptop's size. Only widths, steps, batches, the optimiser and the padding differ.
preset: paper
gan:
  latents: 8
  image_channels: [64, 32, 16, 16, 8]
  steps: 11600
  stage_shares: [600, 600, 2400, 6000, 2000]
  fade: 0.9
  batch: 12
  late_batch: 4
  learning_rate: 0.005
  muon: true
  rate_decay: true
  average: 0.99
  padding: repeat
rnn:
  hidden: 96
  steps: 56000
  batch: 16
  learning_rate: 0.004
  muon: true
  rate_decay: true
  weight_decay: 0.05
