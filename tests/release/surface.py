"""The public surface of the seisest that is imported.

At a release, record it: ``python -m tests.release.surface > tests/release/COMMIT/surface.json``.
"""

import inspect
import json
import warnings
from importlib import import_module
from pathlib import PurePath

import typer.main
from sklearn.base import clone

import seisest
from seisest.cli import app
from tests.estimators import ESTIMATORS

# Packages that `seisest.__all__` does not list, though it exports their names.
FAMILIES = ["comparison", "deconvolution", "denoising", "resolution", "spectral", "tuning"]


def surface():
    """Each public name with its parameters, and each of those with its place and default."""
    found = dict(_members("seisest", seisest))
    for family in FAMILIES:
        module = import_module(f"seisest.{family}")
        found |= {f"{module.__name__}.{name}": {} for name in module.__all__}
    found |= {name: {} for name in _learned_attributes()}
    program = typer.main.get_command(app)
    found["$ seisest"] = _flags(program)
    found |= {f"$ seisest {name}": _flags(command) for name, command in program.commands.items()}
    return found


def broken_promises(released, current):
    """Each way in which a program written for `released` would fail or change under `current`."""
    for name, parameters in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        for parameter, promised in parameters.items():
            now = current[name].get(parameter)
            if now is None or not promised.items() <= now.items():
                yield f"{name}: {parameter} was {promised}, and is {now}"
        # What another library defined at the release has no recorded parameters.
        for parameter, now in current[name].items() if parameters else ():
            if parameter not in parameters and "default" not in now:
                yield f"{name}: {parameter} is new, and has no default"


def _members(name, value):
    yield name, _parameters(value)
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from _members(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        for member, item in inspect.getmembers(value):
            # scikit-learn generates the set_*_request methods.
            if not member.startswith("_") and not member.endswith("_request"):
                yield f"{name}.{member}", _parameters(item)


def _parameters(function):
    """None for what other libraries define, since that changes with their version."""
    is_ours = getattr(function, "__module__", "").startswith("seisest")
    if not (callable(function) and is_ours):
        return {}
    if inspect.isclass(function) and issubclass(function, Exception):
        return {}
    parameters = {}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = {}
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            facts["place"] = place
        if parameter.default is not parameter.empty:
            facts["default"] = repr(parameter.default)
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts["default"] = "empty"
        if not parameter.name.startswith("_"):
            parameters[parameter.name] = facts
    return parameters


def _learned_attributes():
    section = seisest.datasets.make_layers(n_traces=12, n_times=100, random_state=0).data
    tuner = seisest.AutoTuner(seisest.BandpassFilter(), n_trials=1)
    for estimator in *ESTIMATORS.values(), tuner:
        with warnings.catch_warnings(action="ignore"):
            fitted = clone(estimator).fit(section, section)
        for name in vars(fitted):
            if name.endswith("_") and not name.startswith("_"):
                yield f"seisest.{type(fitted).__name__}.{name}"


def _flags(command):
    flags = {}
    arguments = [option for option in command.params if option.param_type_name == "argument"]
    for option in command.params:
        default = str(option.default) if isinstance(option.default, PurePath) else option.default
        facts = {} if option.required else {"default": repr(default)}
        if option in arguments:
            flags[f"argument {arguments.index(option)}"] = facts
        else:
            flags |= dict.fromkeys([*option.opts, *option.secondary_opts], facts)
    return flags


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in surface().items()]
    print("{", ",\n".join(lines), "}", sep="\n")  # noqa: T201
