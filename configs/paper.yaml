# The published recipe, with its authors' settings. docs/paper.md lists what still differs.
dataset:
  contour: false
  clips_per_file: 1 # the central second
  recordings_per_pitch: 1
  retune: false
  nsynth_families: [reed, brass]
  nsynth_sources: [acoustic]
  nsynth_pitches: "64:76"
gan:
  kind: image
  steps: 1200000
  converge: false
  stage_shares: [200000, 200000, 200000, 300000, 300000]
  fade: 0.48 # 96,000 steps
  batch: 12
  late_batch: 8
  image_channels: [128, 64, 64, 64, 32]
  padding: zeros
  learning_rate: 0.0008
  rate_decay: false
  bfloat16: false
  penalty: 10
  drift: 0.001
  pitch_weight: 10
  reconstruction: 0
  average: 0.999
explore:
  candidates: 200
mesh:
  rule: neighbours
  space: latent
  takes: 1
  borrow_movement: false
  phase_lock: false
rnn:
  steps: 100000
  hidden: 256
  note_hidden: 256
  layers: 3
  batch: 128
  chunk_samples: 256
  chunks: 1
  carry: 0
  recorded: 0
  sharpen: 0
  learning_rate: 0.0005
  rate_hidden: 1024
  rate_decay: false
  weight_decay: 0
  bfloat16: false
  int16: false
  muon: false
  converge: false
  teacher_forcing: 0.9
  start: false
  smooth_start: false
  taps: 1
  emphasis: 0
  control_harmonics: 0
  phase_harmonics: 0
  input_noise: 0
  tail: 0
  scatter: 1
