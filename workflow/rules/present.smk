# One rule for each figure and table. Their names are fixed, and the report shows them.

for product in plan.products:

    rule:
        name:
            product.kind
        input:
            product.input_files,
        output:
            **{
                role: (
                    report(
                        path,
                        caption=f"../report/{product.caption}.rst",
                        category=product.category,
                        labels={"file": Path(path).name},
                    )
                    if role in product.reported
                    else path
                )
                for role, path in product.outputs.items()
            },
        log:
            f"{RESULTS}/logs/{product.kind}.log",
        params:
            task=product.order,
        threads: product.threads
        resources:
            mem_mb=product.memory_mb,
            runtime=product.minutes,
        script:
            "../scripts/run_task.py"
