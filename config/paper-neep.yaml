# The paper with NEEP exactly as its appendix gives it. Allow a day on two cores.
name: paper-neep

neep:
  layers: [512, 512, 512]
  iterations: 1e4
  learning_rate: 1e-4
  cosine_decay: false
  rescale_steps: false
chain: { neep: { validate_every: 500 } }
rna: { neep: { validate_every: 50 } }
rna_resolution: { neep: { batch: 4096 } }
rna_samples: { neep: { batch: 4096, validate_every: 50 } }
