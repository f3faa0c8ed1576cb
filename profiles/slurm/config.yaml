# ./run snakemake --profile profiles/slurm --configfile YOUR.yaml
# Each rule declares its threads, memory and run time. Add your cluster's partition and account:
#     default-resources: { slurm_partition: short, slurm_account: mine }
executor: slurm
jobs: 100
latency-wait: 60
