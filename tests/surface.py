"""The public surface of the installed release, as one line for each thing that a user's program may rely on.

`python tests/surface.py` prints it. It uses public names alone, so it runs on any release.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import shlex
from pathlib import Path
from tempfile import TemporaryDirectory

import pydantic
import typer.main

import throwdown
from throwdown.cli import app, execute

# Between them, these give every key of every command's JSON, and write every kind of file.
COMMANDS = [
    "run call-centre --calls 2000 --json --out result --log",
    "predict loss-group --json",
    "sweep loss-group --vary scale=1 --calls 2000 --json --out sweep",
    "validate molina --workers 1 --json --out validation",
    "size loss-group --loss 1% --calls 20000 --json",
    "reproduce molina --json",
    "measure calls.csv --by trunk --json",
    "calc erlang-b --load 10 --gos 1% --json",
    "calc erlang-c --load 7 --trunks 10 --json",
    "calc erlang-a --load 7 --trunks 8 --holding 60 --patience 60 --queue 5 --answer-within 20 --json",
    "calc engset --load 3 --trunks 5 --sources 20 --json",
    "calc peaked --load 10 --peakedness 2 --trunks 15 --json",
    "calc w-formula --load 4 --trunks 6 --return-rate 1 --json",
    "calc overflow --load 4 --trunks 5 --json",
    "calc equivalent-random --mean 3 --variance 5 --json",
]
RECORDS = "start,duration,trunk\n2026-01-05 09:00:01,60,a\n2026-01-05 09:00:31,90,a\n2026-01-05 09:02:00,,a\n"
TABLES = ["estimates", "parcels", "trunks", "distributions", "steps"]


def signature_of(name, function):
    parameters = inspect.signature(function).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_POSITIONAL]
    yield f"{name}() needs only: {', '.join(required)}".strip()
    for position, parameter in enumerate(parameters, 1):
        argument = parameter.name
        if parameter.default is not parameter.empty:
            argument += f"={getattr(parameter.default, '__name__', parameter.default)!r}"
        if parameter.kind is parameter.KEYWORD_ONLY:
            yield f"{name}() takes {argument}"
        else:
            yield f"{name}() takes {argument} in place {position}"


def attributes_of(name, value):
    """Those that Throwdown gives an object, without those that it inherits from a library."""
    inherited = set(dir(pydantic.BaseModel)) | set(dir(tuple))
    for attribute in dir(value):
        if attribute.startswith("_") or attribute in inherited:
            continue
        yield f"{name}.{attribute}"
        if inspect.ismethod(method := getattr(value, attribute)):
            yield from signature_of(f"{name}.{attribute}", method)


def names():
    for module in (throwdown, throwdown.analysis, throwdown.plots):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            if inspect.isfunction(value := getattr(module, name)):
                yield from signature_of(f"{module.__name__}.{name}", value)
    yield from (f"ScenarioError is a {kind.__name__}" for kind in throwdown.ScenarioError.__mro__)
    yield f"throwdown.__version__ is a {type(throwdown.__version__).__name__}"


def objects():
    """What the public functions return."""
    result = throwdown.simulate("call-centre", calls=2000, log=True)
    scenario = throwdown.load("sip-sites")
    traffic = scenario.traffic["shop"]
    returned = {
        "Result": result,
        "Scenario": scenario,
        "Scenario.run": scenario.run,
        "Scenario.groups[]": scenario.groups["shop"],
        "Scenario.traffic[]": traffic,
        "Scenario.traffic[].holding": traffic.holding,
        "Scenario.traffic[].retry": traffic.retry,
        "Scenario.traffic[].route[]": traffic.route[0],
        "Scenario.profile": result.scenario.profile,
        "size()": throwdown.size("loss-group", loss=0.01, calls=20_000),
        "measure()": throwdown.measure("calls.csv"),
        "erlang_a()": throwdown.analysis.erlang_a(1, 2, 1),
        "retrial_measures()": throwdown.analysis.retrial_measures(1, 2, 1),
        "erlang_fixed_point()": throwdown.analysis.erlang_fixed_point([1], [2], [[[0]]]),
    }
    for name, value in returned.items():
        yield from attributes_of(name, value)
    for field in dataclasses.fields(result):
        yield from (
            f"Result.{field.name} has {column}" for column in getattr(getattr(result, field.name), "columns", ())
        )
    yield from {f"measure {row.scope} {row.measure}" for row in result.estimates.itertuples()}
    for table in TABLES:
        yield from (f"compare({table}) has {column}" for column in throwdown.compare(result, table))


def own_python():
    """What a routing function and a process are given."""
    seen = {}

    def routing(attempt, groups):
        seen.update(attempt=attempt, group=groups["lines"])
        return attempt.route

    throwdown.simulate("loss-group", calls=100, replications=1, routing=routing)
    for name, value in seen.items():
        yield from attributes_of(name, value)


def flags():
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        yield f"$ throwdown {name}".strip()
        for parameter in command.params:
            if parameter.param_type_name == "option":
                yield from (" ".join(f"$ throwdown {name} {flag}".split()) for flag in parameter.opts)


def keys_of(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from keys_of(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key != "scenario":  # its keys are the user's own
                yield from keys_of(item, f"{path}.{key}")


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as errors:
        assert execute(shlex.split(line)) == 0, errors.getvalue()
    return out.getvalue()


def json_keys():
    for line in COMMANDS:
        command = " ".join(line.split()[: 2 if line.startswith("calc") else 1])
        yield from (f"{command} --json has {key}" for key in keys_of(json.loads(printed(line))))


def saved_files():
    """What `json_keys` left behind."""
    for path in Path().glob("*/*.csv"):
        columns = path.read_text("utf-8-sig").splitlines()[0].split(",")
        yield from (f"{path.as_posix()} has {column}" for column in columns)
    for path in Path().glob("*/*.json"):
        yield from (f"{path.as_posix()} has {key}" for key in keys_of(json.loads(path.read_bytes())))


def scenario_files():
    schema = json.loads(printed("schema"))
    for table, definition in {"Scenario": schema, **schema["$defs"]}.items():
        for form in definition.get("anyOf", [definition]):
            yield from (f"key {key} of {table}" for key in form.get("properties", ()))
    yield from (f"bundled {line.split()[0]}" for line in printed("list").splitlines())


def surface():
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("calls.csv").write_text(RECORDS)
        kinds = (names, objects, own_python, flags, json_keys, saved_files, scenario_files)
        return {line for kind in kinds for line in kind()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
