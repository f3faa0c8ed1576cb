"""The paper's MEB in one job. Its time leaves out simulating and compiling."""

import time

from job import job

from meb.compute.threads import serial_blas
from meb.paper.currents import take_sums
from meb.workflow.streamed import bound_from, procedures


def timed(parts):
    for part in parts():
        start = time.process_time()
        yield part
        record["cpu_seconds"] += time.process_time() - start


with job(snakemake) as record, serial_blas():
    record |= {"repeats": [], "cpu_seconds": 0.0}
    for procedure in procedures(snakemake.params):
        take_sums(procedure.motion.recording, procedure.integrands)
        procedure.parts = lambda parts=procedure.parts: timed(parts)
        record["repeats"].append(bound_from(procedure.sums(), snakemake.params))
