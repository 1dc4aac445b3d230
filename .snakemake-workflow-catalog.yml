usage:
  mandatory-flags:
    desc: Install ivbounds beside Snakemake first, since the Snakefile imports it.
    flags: ""
  software-stack-deployment:
    conda: true
  report: true
