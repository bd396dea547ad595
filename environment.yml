# From the root of a clone: conda env create --file environment.yml
# pip builds the package and installs what pyproject.toml lists, so that the list stands once.
name: treevidence
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11
  - c-compiler
  - mrbayes # only for a dataset without a reference
  - pip
  - pip:
      - --editable .[slurm]
