"""One shard's squared steps, if B is to be measured first, or else its range."""

from job import job, records

from meb.compute.threads import serial_blas
from meb.workflow.streamed import procedures

with job(snakemake) as record, serial_blas():
    each = procedures(snakemake.params, **records(snakemake.input))
    if snakemake.params.stage == "squares":
        record["squares"] = [procedure.sum_squares() for procedure in each]
    else:
        record["ranges"] = [procedure.find_ends() for procedure in each]
