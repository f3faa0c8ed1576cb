# One rule for each kind of task. A task's key is a digest of all that its result depends on, so a
# changed setting gives a new file and an unchanged one finds its old file.

for kind, arrays in {
    "simulate_trajectories": "npy",
    "solve_exactly": None,
    "find_range": None,
    "sum_shard": "npz",
    "merge_shards": None,
    "run_meb": None,
    "run_direct": None,
    "run_neep": None,
    "run_estimate": None,
    "bound_dragged": None,
    "score_case": None,
}.items():

    rule:
        name:
            kind
        input:
            task(kind, "input_files"),
        output:
            **({"arrays": record(kind, arrays)} if arrays else {}),
            record=record(kind),
        log:
            f"{RESULTS}/logs/{kind}/{{key}}.log",
        params:
            task=task(kind, "order"),
        threads: task(kind, "threads")
        resources:
            mem_mb=task(kind, "memory_mb"),
            runtime=task(kind, "minutes"),
        script:
            "../scripts/run_task.py"
