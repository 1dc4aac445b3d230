import json
import os
import sys

from ivbounds._records import encode
from ivbounds_workflow._sources import job_hash

ENVIRONMENT = "../../envs/ivbounds.yaml"
RUN = "python -m ivbounds_workflow._jobs {params.job} {params.settings:q} --log {log:q} {params.files:q}"
# Jobs use Snakemake's own Python even if its environment is not activated. Conda overrides this.
os.environ.update(PATH=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()]))


def job(name, **arguments):
    """The params with which RUN calls `main` in src/ivbounds_workflow/_jobs/NAME.py.

    That gets the rule's named inputs and outputs, and `arguments`, of which each is a value or a
    function of the wildcards. The job reruns when one of them changes, or the code that it runs.
    """

    def values(wildcards):
        return encode(
            {key: one(wildcards) if callable(one) else one for key, one in arguments.items()}
        )

    def files(wildcards, input, output):
        return [
            word
            for key, paths in [*input.items(), *output.items()]
            for word in (f"--{key}", *([paths] if isinstance(paths, str) else paths))
        ]

    return {
        "job": name,
        "settings": lambda wildcards: json.dumps(values(wildcards)),
        "code": lambda wildcards: job_hash(name, values(wildcards)),
        "files": files,
    }


def memory(megabytes, per_input=20):
    """At least this, and so many times the size of the input. A retry asks for more."""

    def needed(wildcards, input, attempt):
        return attempt * int(max(megabytes, per_input * input.size_mb if per_input else 0))

    return needed


def minutes(count):
    return lambda wildcards, attempt: attempt * count
