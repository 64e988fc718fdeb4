"""The program's commands, flags and message schemas, read from the program itself."""

from __future__ import annotations

import json
import re
import subprocess
from collections.abc import Iterator
from typing import Any

# Cahn reads these topics, and writes the others.
INBOUND_TOPICS = ("market", "assets")

Schema = dict[str, Any]


def output(cahn: str, *arguments: str) -> str:
    return subprocess.check_output([cahn, *arguments], text=True)


def choices(help_text: str) -> list[str]:
    """The values of an argument, in either of clap's layouts."""
    listed = re.search(r"\[possible\s+values:([^]]+)\]", help_text)
    if listed:
        return listed[1].replace(",", " ").split()
    return re.findall(r"^ +- ([\w-]+)(?::|$)", help_text, re.MULTILINE)


def commands(cahn: str) -> set[str]:
    listing = output(cahn, "--help").partition("Commands:")[2].partition("Options:")[0]
    lines = set()
    for command in re.findall(r"^  (?!help )([a-z-]+) ", listing, re.MULTILINE):
        lines.add(command)
        text = output(cahn, command, "--help")
        arguments = re.split(
            r"^(?= {2,6}(?:-\w,|--\w|[<\[][A-Z]))", text, flags=re.MULTILINE
        )
        for argument in arguments[1:]:
            names = re.findall(r"(?<!\S)--?[\w-]+", argument.strip().split("  ")[0])
            lines.update(f"{command} {name}" for name in names)
            prefix = " ".join([command, *names[-1:]])
            lines.update(f"{prefix} {value}" for value in choices(argument))
    return {line for line in lines if not line.endswith((" -h", " --help"))}


class SchemaWalk:
    """Lists one topic's fields, with their types and fixed values."""

    def __init__(self, topic: str, root: Schema) -> None:
        self.is_inbound = topic in INBOUND_TOPICS
        self.definitions: Schema = root.get("$defs", {})

    def resolved(self, schema: Schema) -> Schema:
        """A schema with its reference put in place."""
        if "$ref" not in schema:
            return schema
        target = self.resolved(self.definitions[schema["$ref"].rpartition("/")[2]])
        merged = {**target, **schema}
        del merged["$ref"]
        merged["properties"] = target.get("properties", {}) | schema.get(
            "properties", {}
        )
        merged["required"] = target.get("required", []) + schema.get("required", [])
        return merged

    def lines(self, path: str, schema: Schema | bool) -> Iterator[str]:
        if isinstance(schema, bool):
            return
        schema = self.resolved(schema)
        fields = schema.get("properties", {})
        if "const" in fields.get("type", {}):
            path = f"{path}({fields['type']['const']})"

        kinds = schema.get("type", [])
        for kind in [kinds] if isinstance(kinds, str) else kinds:
            yield f"{path}: {kind}"
        for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
            yield f"{path} = {json.dumps(value)}"
        yield from self.requirements(path, schema)

        for name, field in fields.items():
            yield from self.lines(f"{path}.{name}", field)
        for key in ("items", "additionalProperties"):
            yield from self.lines(f"{path}[]", schema.get(key, True))
        for key in ("oneOf", "anyOf", "allOf"):
            for alternative in schema.get(key, []):
                yield from self.lines(path, alternative)

    def requirements(self, path: str, schema: Schema) -> Iterator[str]:
        """A producer counts on needing no more fields, and a consumer on getting no fewer."""
        required = sorted(set(schema.get("required", [])))
        if not self.is_inbound:
            yield from (f"{path}.{name} is always there" for name in required)
        elif schema.get("properties"):
            yield f"{path} needs only: {', '.join(required)}"


def schemas(cahn: str) -> set[str]:
    lines: set[str] = set()
    for topic in choices(output(cahn, "schema", "--help")):
        root = json.loads(output(cahn, "schema", topic))
        lines.update(SchemaWalk(topic, root).lines(topic, root))
    return lines
