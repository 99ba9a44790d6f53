"""Relume's interface as lines of text, and whether one such description honours another.

A line is `SUBJECT VERB: WORDS`. `python tests/interface.py DIR` writes the lines of whichever
Relume is on the path, so nothing here may depend on where a module lives.
"""

import inspect
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import chdir
from pathlib import Path
from unittest import mock

import typer
from public_api import Attribute, classes_given_by, members, public_names
from pydantic import TypeAdapter
from typer.testing import CliRunner

from relume.cli.app import app
from relume.console import actions, server
from relume.console.drill import Drill
from relume.scada import ControlFrame, FieldFrame, embedded_broker
from relume.scenarios import bundled_networks, bundled_scenarios
from relume.sim import load_scenario
from relume.sim.events import Event
from relume.study import run
from support import DATA, RELUME


def has_all(then, now):
    """A word without a type, which was null when it was seen, may have any."""
    return set(then) <= {*now, *(word.partition(":")[0] for word in now)}


KEEPS = {
    "has": has_all,
    "allows": lambda then, now: set(then) <= set(now),
    "takes": lambda then, now: now[: len(then)] == then,
    "needs": lambda then, now: set(now) <= set(then),
    "is": lambda then, now: now == then,
}


def breaks(then, now):
    """The lines of `then` that `now` does not honour, each with what stands in its place."""
    return [
        f"{key}: {' '.join(words)} -> {' '.join(now[key]) if key in now else 'gone'}"
        for key, words in then.items()
        if key not in now or not KEEPS[key.split()[-1]](words, now[key])
    ]


def parse(text):
    pairs = (f"{line} ".split(": ", 1) for line in text.splitlines())
    return {key: words.split() for key, words in pairs}


def as_text(facts):
    return "".join(" ".join([f"{key}:", *words]) + "\n" for key, words in facts.items())


def internal(name):
    """What one of Relume's modules defines under this name."""
    modules = [each for key, each in sys.modules.items() if key.startswith("relume.")]
    (found,) = {vars(each)[name] for each in modules if name in vars(each)}
    return found


def python(once=False):
    """Each public name, and the objects that it hands out: with `once`, by one way only."""
    facts, public = defaultdict(list), public_names()
    seen = {each for each in public.values() if isinstance(each, type)}
    for path, thing in public.items():
        package, _, name = path.rpartition(".")
        facts[f"{package} has"].append(name)
        if not getattr(thing, "_is_protocol", False):
            facts |= _call(path, thing)
        ways = {path: thing}
        if isinstance(thing, type):
            facts |= _class(path, thing)
            ways = {f"{path}.{name}": member for name, member in members(thing).items()}
        for way, member in ways.items():
            given = classes_given_by(member)
            if len(given) == 1 and not (once and given[0] in seen):
                seen.add(given[0])
                facts |= _class(f"{way}>", given[0])
    return facts


_OPERATORS = ("__add__", "__sub__", "__mul__", "__len__", "__getitem__")


def _class(path, cls):
    facts = {f"{path} has": []}
    for name, member in members(cls).items():
        is_method = not isinstance(member, Attribute) and callable(getattr(cls, name))
        facts[f"{path} has"].append(f"{name}()" if is_method else name)
        if is_method:
            facts |= _call(f"{path}.{name}", member)
    if not issubclass(cls, tuple):
        facts[f"{path} has"] += [name for name in _OPERATORS if hasattr(cls, name)]
    return facts


def _call(path, function):
    if hasattr(function, "model_rebuild"):
        function.model_rebuild()
    if issubclass(function if isinstance(function, type) else object, Exception):
        return {f"{path} bases has": [each.__name__ for each in function.__mro__[1:-2]]}
    found = inspect.signature(function).parameters.values()
    found = [each for each in found if each.name not in ("self", "cls")]
    in_order = [each.name for each in found if each.kind == each.POSITIONAL_OR_KEYWORD]
    by_name = [each.name for each in found if each.kind == each.KEYWORD_ONLY]
    by_name += ["**" for each in found if each.kind == each.VAR_KEYWORD]
    needed = [e.name for e in found if e.default is e.empty and e.kind != e.VAR_KEYWORD]
    facts = {f"{path} takes": in_order, f"{path} needs": needed}
    return facts | ({f"{path} keywords has": by_name} if by_name else {})


def names():
    """What users call by name in text: on the command line, in files, and in their environment."""
    methods = inspect.getmodule(internal("load_method")).METHODS
    strategies = vars(inspect.getmodule(internal("load_strategy")))
    return {
        "bundled networks has": list(bundled_networks()),
        "bundled scenarios has": list(bundled_scenarios()),
        "strategies has": [*strategies["BUILT_IN"], strategies["NONE"], internal("REFERENCE")],
        "entry point of strategies is": [strategies["ENTRY_POINTS"]],
        "methods of reconfigure has": list(methods),
        "methods of expand has": list(sys.modules["relume.planning.expansion"].METHODS),
        "variable for the password is": [internal("PASSWORD_VARIABLE")],
        "variable for the health check is": [internal("ALIVE_VARIABLE")],
    } | {
        f"options of the method {name} has": list(method.model_fields)
        for name, method in methods.items()
    }


def commands():
    group = typer.main.get_command(app)
    facts = {"relume commands has": list(group.commands)}
    for name, command in {"": group, **group.commands}.items():
        path = f"relume {name}".strip()
        flags, places, needed = [], [], []
        for each in command.params:
            more = "..." * (each.multiple or each.nargs == -1)
            if each.param_type_name == "argument":
                places.append(label := f"{len(places) + 1}{more}")
            else:
                label, value = each.opts[0], "" if each.is_flag else f"=X{more}"
                flags += [flag + value for flag in (*each.opts, *each.secondary_opts)]
            needed += [label] * each.required
            if choices := _choices(command, each.name):
                facts[f"{path} {label} allows"] = choices
        facts |= {f"{path} has": flags, f"{path} takes": places, f"{path} needs": needed}
    return facts


def _choices(command, name):
    annotation = inspect.signature(command.callback).parameters[name].annotation
    if "Literal" not in str(bare := getattr(annotation, "__origin__", "")):
        return []
    schema = TypeAdapter(bare).json_schema()
    return [word for each in schema.get("anyOf", [schema]) for word in each.get("enum", ())]


_JSON_COMMANDS = f"""
check
check baran33
check --strategy none
flow baran33
flow {(DATA / "pereira_3ph").as_posix()!r}
convert baran33 tables
restore baran33 --fault 16 --strategy exact
restore pereira40 --fault 2-5 --strategy ga:generations=5
restore baran33 --fault 16 --strategy none
restore pereira11 --all
reconfigure baran33
expand belin6 --ties 1
meters demo --runs 1 --top 1
run demo --out played
run demo --set duration=1s --speed 100 --strategy none
check played
report played
replay played --out replay.html
"""
_BY_ID = ("voltages_pu", "currents_a", "conductors", "patterns", "strategies")
_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array"}


def shape(path, value, facts):
    """Add the keys of a JSON value to `facts`, with their types. `*` stands for any id."""
    if isinstance(value, list):
        for each in value:
            kind = each.get("type") if isinstance(each, dict) else None
            shape(f"{path}[{kind or ''}]", each, facts)
    elif isinstance(value, dict):
        words = facts.setdefault(f"{path} has", [])
        for key, each in value.items():
            key = "*" if path.endswith(_BY_ID) else key
            word = key if each is None else f"{key}:{_TYPES.get(type(each), 'object')}"
            words += [word] * (word not in words)
            shape(f"{path}.{key}", each, facts)
    return facts


def _printed(command, status=0):
    done = CliRunner().invoke(app, f"{command} --json", catch_exceptions=False)
    assert done.exit_code == status, done.output
    return json.loads(done.stdout)


def json_keys():
    facts = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for command in _JSON_COMMANDS.strip().splitlines():
            shape(command.replace(f"{DATA.as_posix()}/", "") + " $", _printed(command), facts)
    return facts


def json_keys_of_processes():
    """Of the commands that start other processes, need a broker, or serve until stopped."""
    facts = {}
    compare = "compare demo --strategies none --reference --runs 2 --sweep loads.scale=1"
    shape("compare $", _printed(f"{compare} --set duration=25min --workers 1"), facts)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), embedded_broker() as broker:
        device = '[[devices]]\nbranch = "33"\nkind = "tasmota"\ntopic = "absent"\ntimeout = "0.1s"'
        Path("lab.toml").write_text(f'network = "baran33"\n{device}')
        shape("devices $", _printed(f"devices lab.toml --broker {broker}", status=1), facts)
        Path("calm.toml").write_text('network = "baran33"\nduration = "2min"')
        with _Background("controller", "--broker", str(broker)) as controller:
            shape("sim $", _printed(f"sim calm.toml --broker {broker} --out played"), facts)
            shape("controller $", controller.printed(), facts)
        for command in (["drill", "drill-1"], ["replay", "played"]):
            with _Background(*command) as served:
                shape(f"{command[0]} $", served.printed(), facts)
    return facts


class _Background(subprocess.Popen):
    def __init__(self, *arguments):
        super().__init__([*RELUME, *arguments, "--json"], stdout=subprocess.PIPE)

    def printed(self):
        return json.loads(self.stdout.readline())

    def __exit__(self, *error):
        self.kill()
        super().__exit__(*error)


def accepted(path, model, skip=()):
    """What a model reads: each object's keys with their types, those it needs, and its keywords."""
    schema, facts = TypeAdapter(model).json_schema(), {}

    def forms(node):
        if "$ref" in node:
            return forms(schema["$defs"][node["$ref"].rpartition("/")[2]])
        parts = node.get("anyOf") or node.get("oneOf")
        return [form for part in parts for form in forms(part)] if parts else [node]

    def walk(path, node):
        for form in forms(node):
            if words := form.get("enum") or ([form["const"]] if "const" in form else []):
                facts.setdefault(f"{path} allows", []).extend(map(str, words))
            for key, mark in (("items", "[]"), ("additionalProperties", ".*")):
                if isinstance(form.get(key), dict):
                    walk(path + mark, form[key])
            if keys := form.get("properties"):
                tags = (key for key in ("type", "event", "do") if key in keys)
                tag = next((key for key in tags if {"enum", "const"} & keys[key].keys()), None)
                kinds = keys[tag].get("enum") or [keys[tag]["const"]] if tag else [None]
                for kind in kinds:
                    describe(f"{path}<{kind}>" if kind else path, form, tag)

    def describe(path, form, tag):
        keys = {key: each for key, each in form["properties"].items() if key != tag}
        facts[f"{path} has"] = [
            f"{key}:{kind}"
            for key, each in keys.items()
            for kind in dict.fromkeys(form.get("type", "any") for form in forms(each))
        ]
        facts[f"{path} needs"] = [key for key in form.get("required", ()) if key != tag]
        for key, each in keys.items():
            if key not in skip:
                walk(f"{path}.{key}", each)

    walk(path, schema)
    return facts


def files():
    demo = load_scenario("demo")
    return (
        accepted("network", type(demo.network))
        | accepted("scenario", type(demo.script))
        | accepted("record.header", internal("Header"), skip=["network"])
        | accepted("record.event", Event)
    )


def mqtt():
    topics = internal("Topics")("CHANNEL")
    facts = {
        "default channel is": [internal("Topics")().channel],
        "topic of the field is": [topics.field],
        "topic of a client is": [topics.control("CLIENT")],
        "topic of the truth is": [topics.truth],
    }
    facts |= accepted("field", FieldFrame, skip=["network"]) | accepted("control", ControlFrame)
    link = internal("MemoryLink")
    with mock.patch.object(link, "send", autospec=True, side_effect=link.send) as send:
        # At a bus, so that some customers stay dark for long enough to call.
        faults = [_SHORT_FAULT, {"at": "2min", "bus": "4", "repair": "20min"}]
        run(load_scenario("demo").with_settings({"faults": faults, "duration": "30min"}))
    for call in send.call_args_list:
        frame = call.args[1]
        frame = frame if isinstance(frame, FieldFrame) else frame.for_the_wire()
        shape("sent $", json.loads(frame.model_dump_json(by_alias=True)), facts)
    return facts | _devices()


_SHORT_FAULT = {"at": "1min", "branch": "F3-25", "repair": "20min"}


def _devices():
    facts = {}
    for kind in ("relume", "tasmota", "shelly", "esphome"):
        binding = internal("Binding")(branch="B", kind=kind, topic="TOPIC", channel="1")
        dialect = internal("dialect_of")(binding)
        facts[f"topics from {kind} has"] = sorted(set(dialect.topics))
        for purpose in ("command", "query"):
            if template := getattr(dialect, purpose):
                facts[f"{purpose} to {kind} is"] = " ".join(template).split()
    return facts


def http():
    routes = server.drill_routes(Drill(load_scenario("drill-1"), None, speed=1), {})
    return (
        {"drill has": [f"{type(each).__name__}={each.path}" for each in routes]}
        | accepted("operator", actions.OperatorAction)
        | accepted("instructor", actions.InstructorAction)
    )


PARTS = (python, names, commands, json_keys, json_keys_of_processes, files, mqtt, http)

if __name__ == "__main__":
    for part in PARTS:
        described = part(once=True) if part is python else part()
        Path(sys.argv[1], f"{part.__name__}.txt").write_text(as_text(described), encoding="utf-8")
