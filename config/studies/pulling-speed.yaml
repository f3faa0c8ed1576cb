# EP grows as the square of the speed, so slow pulling shows each estimator's noise floor.
name: pulling-speed
study:
  system: { kind: chain, beads: 5 }
  trajectories: 1000
  dt: 0.01
  duration: 1
  sweep:
    speed: [0.5, 1, 2, 5, 10]
  estimators: [meb, estimate, direct]
  repeats: 10
