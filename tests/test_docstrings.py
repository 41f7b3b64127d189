"""Every name in the Python reference describes its arguments and its result, and has an example that runs."""

import doctest
import inspect
import pkgutil
import re
from pathlib import Path

import griffe
import pytest
import torch
import yaml

from ecgnet.settings import Settings

REFERENCE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
IMPORTS = re.search(r"```python\n(.*?)```", REFERENCE, re.DOTALL)[1]


def documented_names():
    """The page's classes and functions: those it names, a module's `__all__`, and the methods under `members`."""
    names = []
    for name, settings in re.findall(r"^::: (\S+)\n((?: +.*\n)*)", REFERENCE, re.MULTILINE):
        target = pkgutil.resolve_name(name)
        if inspect.ismodule(target):
            members = target.__all__
        else:
            names.append(name)
            members = yaml.safe_load(settings)["options"].get("members", []) if settings else []
        names += [f"{name}.{member}" for member in members if callable(getattr(target, member))]
    return names


NAMES = documented_names()


def own_docstring(target):
    """Without the one that `inspect.getdoc` would take from a base class."""
    return inspect.cleandoc(target.__doc__ or "")


def sections_of(target):
    parsed = griffe.Docstring(own_docstring(target)).parse("google", warnings=False)
    return {section.kind.value: section.value for section in parsed}


def arguments_of(target):
    if inspect.isclass(target) and issubclass(target, Settings):
        return set(target.model_fields) - set(target.__base__.model_fields)
    if inspect.isclass(target) and target.__init__ is torch.nn.Module.__init__:
        return set()
    return set(inspect.signature(target).parameters) - {"self"}


def test_the_page_is_read_in_all_its_forms():
    assert {"ecgnet.load", "ecgnet.holter.Holter.analyse", "ecgnet.task.CrossEntropy"} <= set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_the_docstring_describes_the_arguments_and_the_result(name):
    target = pkgutil.resolve_name(name)
    sections = sections_of(target)
    assert "text" in sections
    # The fields of a result or of a group of settings stand under Attributes.
    has_fields = "parameters" not in sections and arguments_of(target)
    entries = sections.get("attributes" if has_fields else "parameters", [])
    assert {entry.name.lstrip("*") for entry in entries if entry.description} == arguments_of(target)
    if not inspect.isclass(target):
        assert len(sections.get("returns", [])) == 1


@pytest.mark.parametrize("name", NAMES)
def test_the_example_gives_the_output_that_it_shows(name):
    if name == "ecgnet.models.Timm":
        pytest.importorskip("timm")
    target = pkgutil.resolve_name(name)
    assert "examples" in sections_of(target)
    owner = pkgutil.resolve_name(name.rpartition(".")[0])
    described = owner if inspect.isclass(owner) else target
    namespace = {"__name__": "example", described.__name__: described}
    exec(IMPORTS, namespace)
    example = doctest.DocTestParser().get_doctest(own_docstring(target), namespace, name, None, 0)
    assert any(step.want for step in example.examples), "The example shows no output."
    assert not any(step.options.get(doctest.SKIP) for step in example.examples)

    torch.manual_seed(0)
    failures = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=failures.append)
    assert not result.failed, "".join(failures)
