#!/bin/bash
# Snakemake runs this in the working folder, which has to be the clone.
set -euo pipefail
"$CONDA_PREFIX/bin/python" -m pip install --quiet --constraint requirements.txt --editable ".[formats]"
