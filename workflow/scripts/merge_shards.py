"""The paper's MEB from the sums of all shards."""

import numpy as np
from job import job

from meb.paper.currents import Sums
from meb.workflow.streamed import bound_from

with job(snakemake) as record:
    shards = (zip(*np.load(file).values(), strict=True) for file in snakemake.input.sums)
    first, *others = ([Sums(*repeat) for repeat in shard] for shard in shards)
    totals = [sum(rest, start) for start, *rest in zip(first, *others, strict=True)]
    record |= {"repeats": [bound_from(t, snakemake.params) for t in totals], "cpu_seconds": 0.0}
