"""Spares Hydra the parsing that it repeats for each config: twice for a run, and again for every job of a sweep."""

import contextlib
import functools
import io
import pickle
from collections.abc import Iterator
from typing import Any

import omegaconf._utils
import omegaconf.base
from omegaconf import OmegaConf
from omegaconf.grammar_parser import parse

_load = OmegaConf.load
_parse_once = functools.lru_cache(maxsize=1024)(parse)  # OmegaConf only reads the tree that it gets.
_loaded: dict[str, bytes] = {}  # pickled, which is quicker to copy from than with deepcopy


def _load_once(file_: Any) -> Any:
    """Goes by the text of an open file, so an edit counts. Hydra changes what it gets, so each call gets a copy."""
    if not (isinstance(file_, io.TextIOWrapper) and file_.seekable()):
        return _load(file_)
    start, text = file_.tell(), file_.read()
    if text not in _loaded:
        file_.seek(start)  # Read from the file, so that an error names it.
        _loaded[text] = pickle.dumps(_load(file_))
    return pickle.loads(_loaded[text])


@contextlib.contextmanager
def parsing_once() -> Iterator[None]:
    """Meanwhile, each config file and each interpolation is parsed once. OmegaConf has no setting for that."""
    replacements = [
        (OmegaConf, "load", staticmethod(_load_once)),
        (omegaconf.base, "parse", _parse_once),
        (omegaconf._utils, "parse", _parse_once),
    ]
    with contextlib.ExitStack() as restore:
        for owner, name, replacement in replacements:
            restore.callback(setattr, owner, name, vars(owner)[name])
            setattr(owner, name, replacement)
        yield
