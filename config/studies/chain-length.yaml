# The exact EP hardly depends on the length of the chain; the bias of the paper's MEB does.
name: chain-length
study:
  system: { kind: chain }
  dt: 0.01
  duration: 1
  sweep:
    beads: [1, 2, 5, 10, 20, 50]
    trajectories: [500, 5000]
  estimators: [meb, estimate]
  repeats: 4
