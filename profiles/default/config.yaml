# Snakemake reads this by itself. With it, a run that was killed carries on when started again:
# half-done jobs are redone, and the workflow holds a lock of its own that dies with the process.
rerun-incomplete: true
nolock: true
# The default starts an integer-programming solver each time that a core falls free.
scheduler: greedy
