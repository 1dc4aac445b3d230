"""The names that a program can be written against: in Python, the command and the workflow."""

import argparse
import json
import re
from inspect import isfunction, signature

from helpers import ROOT

import ivbounds
from ivbounds import baselines, datasets
from ivbounds._arguments import parser

RULES = sorted((ROOT / "workflow/rules").glob("*.smk"))


def interface():
    """Each public name, with its parameters and their defaults, or its public attributes."""
    found = {}
    for module, prefix in ((ivbounds, ""), (baselines, "baselines."), (datasets, "datasets.")):
        for name in module.__all__:
            one = getattr(module, name)
            if isinstance(one, type):
                found |= _class_interface(prefix + name, one)
            elif callable(one):
                found[prefix + name] = _parameters(one)
    return found


def surface():
    """The names whose order does not matter."""
    schema = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    rules = "".join(path.read_text() for path in [ROOT / "Snakefile", *RULES])
    return {
        "flags": sorted(_flags(parser())),
        "config keys": sorted(set(_config_keys(schema, schema["$defs"], ""))),
        "rules": sorted(set(re.findall(r"^\s*rule (\w+):", rules, re.MULTILINE))),
        "designs": sorted(datasets.DESIGNS),
    }


def _parameters(function):
    return [
        f"{p.name} {p.kind.name} {p.default!r}" for p in signature(function).parameters.values()
    ]


def _class_interface(name, kind):
    members = {*vars(kind), *vars(kind).get("__annotations__", ())}
    found = {name: sorted(member for member in members if not member.startswith("_"))}
    for member, one in vars(kind).items():
        if isfunction(one) and (member in found[name] or member in ("__init__", "__call__")):
            found[f"{name}.{member}"] = _parameters(one)
    return found


def _flags(command):
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for one in action.choices.values():
                yield from _flags(one)
            continue
        for flag in action.option_strings or [action.dest]:
            yield from (f"{command.prog} {flag} {one}".strip() for one in action.choices or [""])


def _config_keys(node, definitions, path):
    if "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]]
    for name, one in node.get("properties", {}).items():
        yield f"{path}{name}"
        yield from _config_keys(one, definitions, f"{path}{name}.")
    for one in node.get("anyOf", []):
        yield from _config_keys(one, definitions, path)
    named = [node.get("additionalProperties"), *node.get("patternProperties", {}).values()]
    for one in [*named, node.get("items")]:
        if isinstance(one, dict):
            yield from _config_keys(one, definitions, f"{path}*.")
