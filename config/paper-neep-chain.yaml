# One training of the paper's own network on the trajectories of Fig. 2.
name: paper-neep-chain
study:
  system: { kind: chain, beads: 5, stiffness: 5, speed: 5, mobility: 1, temperature: 1 }
  trajectories: 1e5
  dt: 0.01
  duration: 1
  substeps: 1
  estimators: [neep]
  repeats: 1
neep:
  layers: [512, 512, 512]
  iterations: 1e4
  learning_rate: 1e-4
  cosine_decay: false
  validate_every: 500
  rescale_steps: false
