# For `snakemake --sdm conda`, run from the repository's root. Snakemake copies this file to
# .snakemake/conda before it builds the environment, which is where the two paths start from.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r ../../envs/requirements.txt
      - -e ../..
