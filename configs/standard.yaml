# For one GPU, or a CPU overnight: a wider band GAN and the paper's 3×256 GRU.
gan: {steps: 40000, batch: 32, channels: 192, width: 768, learning_rate: 0.002, average: 0.999}
explore: {candidates: 500}
mesh: {takes: 8}
rnn: {steps: 60000, texture_share: 1, hidden: 256, chunks: 8, learning_rate: 0.002}
