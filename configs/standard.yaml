# About an hour on one core: all of the GAN's steps, and a wider GRU that trains for long from nothing.
gan: {contour_share: 1, note_share: 0.25, converge: false}
explore: {candidates: 500}
mesh: {takes: 6}
rnn:
  steps: 32000
  hidden: 96
  texture_share: 1
  note_share: 0.15
  learning_rate: 0.005
  converge: false
  sharpen_above: 0.6
