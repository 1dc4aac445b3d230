import json
import os
import sys
from importlib.util import find_spec

from ivbounds._records import encode
from ivbounds_workflow._data_files import as_input, content_hash
from ivbounds_workflow._sources import job_hash

ENVIRONMENT = "../../envs/ivbounds.yaml"
RUN = "{params.program:q} {params.job} {params.settings:q} --log {log:q} {params.files:q}"
# Snakemake's own Python, even if its environment is not activated, unless it deploys another.
PYTHON = "python" if workflow.deployment_settings.deployment_method else sys.executable
PROGRAM = [PYTHON, "-P", find_spec("ivbounds_workflow._jobs.__main__").origin]
# In a module with a prefix, Snakemake moves the inputs and outputs. This moves any other path.
located = workflow.modifier.path_modifier.replace_prefix


def job(name, data=None, **arguments):
    """The params with which RUN calls `main` in src/ivbounds_workflow/_jobs/NAME.py.

    That gets the rule's named inputs and outputs, and `arguments`, of which each is a value or a
    function of the wildcards. The job reruns when one of them changes, or the code that it runs.
    `data` gives the files from outside the workflow, by their names among the inputs. The job also
    reruns when their content changes, whatever their dates.
    """

    def values(wildcards):
        return encode(
            {key: one(wildcards) if callable(one) else one for key, one in arguments.items()}
        )

    def outside(wildcards):
        given = data(wildcards) if data else {}
        return {key: located(path) for key, path in given.items() if path}

    def files(wildcards, input, output):
        undeclared = {key: path for key, path in outside(wildcards).items() if not as_input(path)}
        words = []
        for key, paths in (dict([*input.items(), *output.items()]) | undeclared).items():
            words += [f"--{key}={paths}"] if isinstance(paths, str) else [f"--{key}", *paths]
        return words

    return {
        # Snakemake does not track a param that takes the input, so moving Python reruns nothing.
        "program": lambda wildcards, input: PROGRAM,
        "job": name,
        "settings": lambda wildcards: json.dumps(values(wildcards)),
        "code": lambda wildcards: job_hash(name, values(wildcards)),
        "content": lambda wildcards: [content_hash(path) for path in outside(wildcards).values()],
        "files": files,
    }


def memory(megabytes, per_input=20):
    """At least this, and so many times the size of the input. A retry asks for more."""

    def needed(wildcards, input, attempt):
        size = sum(os.path.getsize(path) for path in input if per_input and os.path.exists(path))
        return attempt * int(max(megabytes, per_input * size / 1e6))

    return needed


def minutes(count):
    return lambda wildcards, attempt: attempt * count
