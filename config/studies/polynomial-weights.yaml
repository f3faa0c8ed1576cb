# The paper's two families of weights on the soft stand-in hairpin, with little data and with more.
name: polynomial-weights
study:
  system: { kind: hairpin, force: soft }
  dt: 0.0719
  duration: 7.19
  sweep:
    size: [1, 2, 4, 6, 10, 15]
    trajectories: [1000, 20000]
  estimators: [meb, meb_polynomial]
  repeats: 8
