"""From a config to tasks, and what each task does. Snakemake only schedules them."""
