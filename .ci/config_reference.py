"""Writes the reference of config keys as Markdown, from the values and the comments in conf/."""

import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import yaml

HYDRA_ONLY = ("defaults", "hydra", "_target_", "_recursive_")
# The files of these groups choose values for keys that the other groups explain.
PRESETS = ("experiment", "sweep", "tuned")


def reference(conf: Path) -> str:
    """A section for the top-level files, and one for each config group."""
    sections = ["## Top level", *(_describe(file, conf) for file in sorted(conf.glob("*.yaml"), reverse=True))]
    for folder in sorted({file.parent for file in conf.rglob("*.yaml")} - {conf}):
        group, files = folder.relative_to(conf).as_posix(), sorted(folder.glob("*.yaml"))
        if group in PRESETS:
            rows = [(_code(f"{group}={file.stem}"), _prose(_summary(file))) for file in files]
            sections += [f"## {group}", _table(("Choice", "Meaning"), rows)]
        elif not group.startswith(PRESETS):
            # A file that others build on explains their keys, so it comes first.
            files.sort(key=lambda file: bool(_includes(file.read_text(encoding="utf-8"))))
            sections += [f"## {group}", *(_describe(file, conf) for file in files)]
    return "\n\n".join(sections) + "\n"


def _describe(file: Path, conf: Path) -> str:
    text, group = file.read_text(encoding="utf-8"), file.parent.relative_to(conf).parts
    package = re.match(r"# @package (\S+)", text)
    prefix = "".join(f"{name}." for name in ([package[1]] if package else group) if name != "_global_")
    root = yaml.compose(text)
    rows = list(_rows(root, prefix, text)) if root else []
    # The files at the top and under common/ are no choices that an override can name.
    is_choice = group not in ((), ("common",))
    title = f"{'/'.join(group)}={file.stem}" if is_choice else file.relative_to(conf).as_posix()
    parts = [f"### `{title}`", _prose(_summary(file)), _includes(text), _table(("Key", "Default", "Meaning"), rows)]
    return "\n\n".join(part for part in parts if part)


def _summary(file: Path) -> str:
    """The comment with which a file begins."""
    lines = takewhile(lambda line: line.startswith("#"), file.read_text(encoding="utf-8").splitlines())
    return " ".join(line.removeprefix("# ") for line in lines if "@package" not in line)


def _includes(text: str) -> str:
    """A file's defaults list: the files that it builds on, and its choices in other groups."""
    names = []
    for entry in (yaml.safe_load(text) or {}).get("defaults", []):
        if isinstance(entry, dict):
            ((group, choice),) = entry.items()
            if choice and not group.startswith(("optional", "override hydra/")):
                names.append(f"{group.removeprefix('override ').lstrip('/')}={choice}")
        elif entry != "_self_":
            names.append(f"{entry.lstrip('/').partition('@')[0]}.yaml")
    return f"It includes {', '.join(map(_code, names))}." if names else ""


def _rows(mapping: yaml.MappingNode, prefix: str, text: str) -> Iterator[tuple[str, str, str]]:
    for key, value in mapping.value:
        name = prefix + key.value
        if key.value in HYDRA_ONLY:
            continue
        if isinstance(value, yaml.MappingNode) and not value.flow_style:
            if comment := _comment_after(key, text):
                yield _code(name), "", comment
            yield from _rows(value, f"{name}.", text)
            continue
        default = " ".join(text[value.start_mark.index : value.end_mark.index].split())
        if not re.match(r"\$\{.*suits", default):
            yield _code(name), _code(default), _comment_after(value, text)
        elif ".suits." not in name:  # Inside `suits`, such a value only picks one of the entries.
            yield _code(name), "from `suits`", _comment_after(value, text)


def _comment_after(node: yaml.Node, text: str) -> str:
    rest_of_line = text[node.end_mark.index :].partition("\n")[0]
    return _prose(rest_of_line.partition("# ")[2])


def _prose(comment: str) -> str:
    """A comment as Markdown that shows its characters as they are, but for code in backticks."""
    return re.sub(r"(`[^`]*`)|([_*|\[\]])", lambda found: found[1] or f"\\{found[2]}", comment).replace("<", "&lt;")


def _code(text: str) -> str:
    return f"`{text}`"


def _table(headings: tuple[str, ...], rows: list) -> str:
    lines = [headings, ["---"] * len(headings), *rows] if rows else []
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
