# From the project's root: conda env create -f environment.yml
name: pauliprop
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.lock
      - --editable .
