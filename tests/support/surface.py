"""What a program can rely on: names, arguments, flags and routes, as plain data.

Run this with a release on the path to print its surface: that is how `tests/released/` was made.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from urllib.request import urlopen

import typer.main

import nearish
from nearish.cli.main import build_app


def arguments(function):
    """Each argument as [name, kind, whether it is required], in order."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [each.name, each.kind.name, each.default is each.empty and "VAR" not in each.kind.name]
        for each in parameters
        if each.name != "self"
    ]


def members(kind):
    """The public attributes of a class, each with its arguments if it is a method."""
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    own = [base for base in kind.__mro__ if base.__module__.startswith("nearish")]
    names = {
        *fields,
        *(name for base in own for name in (*vars(base), *inspect.get_annotations(base))),
    }
    return {
        name: arguments(member) if inspect.isroutine(member := getattr(kind, name, None)) else []
        for name in sorted(names)
        if not name.startswith("_")
    }


def names():
    """Each exported name, with its arguments, members and base classes."""
    found = {}
    for name in nearish.__all__:
        value = getattr(nearish, name)
        found[name] = {"arguments": arguments(value)}
        if inspect.isclass(value):
            found[name]["members"] = members(value)
            found[name]["bases"] = [base.__name__ for base in value.__mro__[1:-1]]
    return found


def flags():
    """Each command's flags, with whether each is required."""
    found = {}

    def visit(path, command):
        found[path] = {
            flag: each.required
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
            if flag.startswith("-")
        }
        for name, child in getattr(command, "commands", {}).items():
            visit(f"{path} {name}", child)

    visit("nearish", typer.main.get_command(build_app()))
    return found


def routes():
    """The cache server's routes under both schemes, and the fields of their bodies."""
    command = [sys.executable, "-m", "nearish", "serve", "--port", "0", "--scheme", "blend"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = next(
                found[0] for line in server.stderr if (found := re.search(r"http://\S+", line))
            )
            with urlopen(f"{url}/openapi.json") as reply:
                api = json.load(reply)
        finally:
            server.terminate()

    def fields(schema, prefix=""):
        if "$ref" in schema:
            schema = api["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        for name, inner in schema.get("properties", {}).items():
            yield prefix + name
            yield from fields(inner, f"{prefix}{name}.")

    def body(part):
        return sorted(fields(part.get("content", {}).get("application/json", {}).get("schema", {})))

    return {
        f"{method.upper()} {path}": {
            "takes": [each["name"] for each in route.get("parameters", [])]
            + body(route.get("requestBody", {})),
            "gives": body(route["responses"]["200"]),
        }
        for path, methods in api["paths"].items()
        for method, route in methods.items()
    }


if __name__ == "__main__":
    print(json.dumps({"names": names(), "flags": flags(), "routes": routes()}))
