# conda env create -f environment.yml
# Conda supplies only Python. The packages come from pyproject.toml and their versions from constraints.txt,
# so there is no second list to keep in step.
name: mvalib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]
