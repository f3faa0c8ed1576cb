# On the stiff stand-in hairpin, ℓ = 3 and 4 agree with each other and are a third too low.
name: false-plateau
study:
  system: { kind: hairpin, force: stiff }
  trajectories: 5e4
  dt: 0.0719
  duration: 7.19
  sweep:
    size: [1, 2, 3, 4, 5, 6, 8, 10, 15]
  estimators: [meb, estimate]
  repeats: 3
