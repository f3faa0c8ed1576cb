# One training of the paper's own network on the first of the smallest data sets of Fig. 4.
name: paper-neep-hairpin
study:
  system:
    kind: hairpin
    force: soft
    diffusion: null
    loading_rate: 0.6954102920723226
    thermal_energy: 4.141947
    walls: [1.01, 9.07]
  trajectories: 1000
  dt: 0.0719
  duration: 7.19
  substeps: 20
  estimators: [neep, direct]
  repeats: 1
neep:
  layers: [512, 512, 512]
  iterations: 1e4
  learning_rate: 1e-4
  cosine_decay: false
  validate_every: 50
  rescale_steps: false
