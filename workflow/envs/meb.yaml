# Used only with --sdm conda. meb.post-deploy.sh then installs the package into it.
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11,<3.14
  - pip
