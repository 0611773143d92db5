"""The command line's words, as a job. Every flag comes from an option's declaration."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from ..core import files, options
from ..core.errors import KilnError, suggest
from ..core.options import Option, declared
from . import jobs
from .catalog import TOOLS, RunOptions
from .identity import product_version
from .task import DEMO, Job, Step

_EPILOG = """\
An INPUT is a file, a folder or a pattern. OUT is a .dae, .glb or .blend, or a folder;
for play, a .png or .npy, or a folder.
Settings saved in a .blend apply unless a flag overrides them.
Exit codes: 0, all done; 1, some input failed; 2, wrong usage; 130, interrupted."""
_NO_EXPORT_FLAGS = ("export", "play")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **details: Any) -> None:
        super().__init__(
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **details,
        )

    def error(self, message: str) -> NoReturn:
        raise KilnError(self.prog, message, f"See `{self.prog} --help`")


def parse(words: Sequence[str]) -> Job:
    """Wrong usage raises `KilnError`; `--help` and `--version` print and raise `SystemExit`."""
    root, commands = _parsers()
    if not words:
        root.print_help()
        raise SystemExit(2)
    command = words[0]
    if command not in commands:
        if command.startswith("-"):
            root.parse_args(words)
        raise KilnError("gamekiln", f"there is no command '{command}'", suggest(command, commands))
    parser = commands[command]
    given, extra = parser.parse_known_intermixed_args(words[1:])
    if extra:
        flags = [word.strip("[]") for word in parser.format_help().split() if word.startswith("--")]
        remedy = suggest(extra[0].split("=")[0], (flag.rstrip(",") for flag in flags))
        if not remedy.endswith("?"):
            remedy = f"See `{parser.prog} --help`"
        raise KilnError(parser.prog, f"'{extra[0]}' is not one of its flags", remedy)
    return _job(command, vars(given))


def _job(command: str, given: dict[str, Any]) -> Job:
    run = _values(RunOptions, given)
    if command == "run":
        job = jobs.read(files.locate(given["job"], Path.cwd()))
        return replace(job, options=replace(job.options, **run))
    steps = [Step(command, _values(TOOLS[command].options, given) if command in TOOLS else {})]
    if command not in _NO_EXPORT_FLAGS and (export := _values(TOOLS["export"].options, given)):
        steps.append(Step("export", export))
    inputs = tuple(given.get("inputs", ()))
    return Job(tuple(steps), inputs, given["output"], Path.cwd(), RunOptions(**run))


def _values(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    known = declared(kind)
    values = {n: item.check(given[n], _flag(n)) for n, item in known.items() if n in given}
    return jobs.with_located_paths(values, known, Path.cwd())


def _parsers() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    root = _Parser(
        prog="gamekiln",
        description="Gets game assets ready for a small runtime.",
        epilog=f"{_EPILOG}\nStart with: gamekiln demo -o demo",
    )
    root.add_argument("--version", action="version", version=f"gamekiln {product_version()}")
    menu = root.add_subparsers(title="commands", metavar="COMMAND", required=True)
    commands: dict[str, argparse.ArgumentParser] = {}

    def add(name: str, about: str, example: str, usage: str) -> argparse.ArgumentParser:
        commands[name] = menu.add_parser(
            name,
            help=about,
            description=f"{about}.",
            usage=f"gamekiln {name} {usage} [flags]",
            epilog=f"{_EPILOG}\nExample: gamekiln {name} {example}",
        )
        return commands[name]

    demo = add(DEMO, "Build a lit cave with a waving explorer in it", "-o demo", "-o DIR")
    demo.add_argument("-o", "--output", metavar="DIR", required=True, help="The folder to fill")
    _add_run_flags(demo, without=("format", "region_size", "overwrite", "trust"))
    for name, tool in TOOLS.items():
        parser = add(name, tool.help, tool.example, "INPUT... -o OUT" if tool.reads else "-o OUT")
        if tool.reads:
            parser.add_argument("inputs", metavar="INPUT", nargs="+", help="What to read")
        parser.add_argument("-o", "--output", metavar="OUT", required=True, help="Where to write")
        _add_flags(parser, name, declared(tool.options))
        if name not in _NO_EXPORT_FLAGS:
            _add_flags(parser, "export, for .dae or .glb output", declared(TOOLS["export"].options))
        _add_run_flags(parser, without=("region_size",) if tool.reads else ("overwrite", "trust"))
    run = add("run", "Run the steps of a job file", "job.toml --jobs 4", "JOB.toml")
    run.add_argument("job", metavar="JOB.toml", help="Its paths are relative to its own folder")
    _add_run_flags(run, without=())
    return root, commands


def _add_run_flags(parser: argparse.ArgumentParser, without: Sequence[str]) -> None:
    known = {name: item for name, item in declared(RunOptions).items() if name not in without}
    _add_flags(parser, "the run", known)


def _add_flags(parser: argparse.ArgumentParser, title: str, known: Mapping[str, Option]) -> None:
    group = parser.add_argument_group(title)
    for name, item in known.items():
        details: dict[str, Any] = {"dest": name, "help": _help(item).replace("%", "%%")}
        if item.item_type is bool:
            details["action"] = argparse.BooleanOptionalAction
        else:
            details |= {"type": item.item_type, "metavar": _placeholder(name, item)}
        if isinstance(item.default, tuple):
            details["nargs"] = item.size or "+"
        group.add_argument(_flag(name), **details)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _placeholder(name: str, item: Option) -> str | tuple[str, ...]:
    if item.size:
        letters = {options.COLOUR: "RGBA", "pixels": "WH"}.get(item.unit, "XYZW")
        return tuple(letters[: item.size])
    if item.unit == options.PATH:
        return "FILE"
    if item.is_names:
        return "NAME"
    return name.upper() if item.item_type is str else "N"


def _help(item: Option) -> str:
    notes = []
    if item.choices:
        notes.append("one of " + ", ".join(choice.key.lower() for choice in item.choices))
    if item.unit not in ("", options.PATH, options.FACTOR):
        notes.append(f"in {item.unit}")
    if item.low is not None and item.high is not None:
        notes.append(f"{item.low:.10g} to {item.high:.10g}")
    if item.item_type is bool:
        notes.append(f"default: {'on' if item.default else 'off'}")
    elif item.default not in ("", ()):
        default = " ".join(map(str, item.default)) if item.size else str(item.default)
        notes.append(f"default: {default.lower() if item.choices else default}")
    return f"{item.help} ({'; '.join(notes)})" if notes else item.help
