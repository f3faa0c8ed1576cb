"""The paper's MEB in one job. Its time is that of the sums and the solution."""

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
    for procedure in procedures(snakemake.params, stored=next(iter(snakemake.input.stored), None)):
        take_sums(procedure.motion.recording, procedure.integrands)  # To compile.
        procedure.parts = lambda parts=procedure.parts: timed(parts)
        sums, start = procedure.sums(), time.process_time()
        record["repeats"].append(bound_from(sums, snakemake.params))
        record["cpu_seconds"] += time.process_time() - start
