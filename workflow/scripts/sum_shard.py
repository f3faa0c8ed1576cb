"""One shard's Θ and L, for each repeat."""

import numpy as np
from job import job, records

from meb.compute.threads import serial_blas
from meb.files import written_whole
from meb.workflow.streamed import procedures

with job(snakemake), serial_blas(), written_whole(snakemake.output.arrays) as scratch:
    sums = [each.sums() for each in procedures(snakemake.params, **records(snakemake.input))]
    np.savez(scratch, *zip(*((s.steps, s.currents, s.gram) for s in sums), strict=True))
