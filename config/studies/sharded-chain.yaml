# Ten million chains, 40 GB if they were ever held whole, as ten jobs whose sums are merged.
name: sharded-chain
study:
  system: { kind: chain }
  trajectories: 1e7
  dt: 0.01
  duration: 1
  substeps: 2
  shards: 10
  estimators: [meb]
  repeats: 1
