"""From Hydra overrides to a plain config, for the command line and for Python alike."""

import contextlib
import os
import re
import shlex
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import CompactHydraException, HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from ecgnet.console import say_once
from ecgnet.errors import EcgnetError, suggest
from ecgnet.registry import import_callable
from ecgnet.runs.folder import RunFolder, differences, is_first_release
from ecgnet.settings import flatten, named_arguments, takes_any_argument

_PACKAGE = Path(__file__).parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
GROUPS = ("data", "preprocess", "augment", "encoding", "model", "optimizer", "scheduler", "experiment")
# These hold the arguments of classes, which are checked against those classes. So their keys need no + from Hydra.
OPEN_GROUPS = (
    "trainer",
    "model",
    "optimizer",
    "scheduler",
    "loss",
    "callbacks",
    "logger",
    "class_offsets",
    "other_models",
    r"hydra\.sweeper\.(?:sampler|params|search_space)",
    r"data(?=\.(rename|patients))",
)
_PATH_KEYS = {"hydra.run.dir", "hydra.sweep.dir", "run", "init", "model.weights", "augment.noise_root"}
_PATH_KEYS |= {"data.root", "data.labels", "data.cache_dir"}
_EXTRAS = {"joblib": "parallel", "submitit": "slurm"}


def opened(overrides: Sequence[str], groups: str = "|".join(OPEN_GROUPS)) -> list[str]:
    """The overrides, with Hydra's "add or change" on each key under `groups`, a regular expression."""
    words = [re.sub(rf"^\+?(?=({groups})\.[\w.]+=)", "++", word) for word in overrides]
    return [_with_path_in_quotes(word) for word in words]


def _with_path_in_quotes(word: str) -> str:
    """Hydra reads a path only in quotes if it holds é, a bracket, ~ or the = of a checkpoint's name."""
    key, _, value = word.partition("=")
    if key.lstrip("+") not in _PATH_KEYS:
        return word
    try:
        OverridesParser.create().parse_overrides([word])
    except HydraException:
        return f"{key}={quoted(value)}"
    return word


def quoted(text: str) -> str:
    """A text as the value of an override. Hydra doubles only the backslashes that stand before a quote."""
    return "'" + re.sub(r"(\\*)('|$)", lambda found: 2 * found[1] + ("\\'" if found[2] else ""), text) + "'"


def as_typed(overrides: Sequence[str]) -> list[str]:
    """The overrides without the `++` that `opened` gives them."""
    return [word[2:] if word.startswith("++") and opened([word[2:]]) == [word] else word for word in overrides]


def shell_word(word: str) -> str:
    """An override in the quotes that the shell takes off."""
    if re.fullmatch(r"[\w./:=+,@\\-]+", word, re.ASCII) and (os.name == "nt" or "\\" not in word):
        return word
    needs_double = os.name == "nt" or ("'" in word and not re.search(r'["$`\\!]', word))
    return f'"{word}"' if needs_double else shlex.quote(word)


def path_word(key: str, folder: Path) -> str:
    """An override of a folder, in the quotes that first the shell and then Hydra take off."""
    is_plain = re.fullmatch(r"[\w./:\\-]+", str(folder), re.ASCII) and (os.name == "nt" or "\\" not in str(folder))
    return f"{key}={folder}" if is_plain else shell_word(f"{key}={quoted(str(folder))}")


def keys_of(overrides: Sequence[str]) -> list[str]:
    """The key or group that each override sets."""
    return [word.partition("=")[0].lstrip("+~") for word in overrides]


def given_keys(config: dict[str, Any], overrides: Sequence[str]) -> list[str]:
    """The settings that the user chose: by an override, by naming a set of augmentations, or in their own config."""
    named = [key for key in keys_of(overrides) if key not in GROUPS]
    settings = flatten(config)
    given = [key for key in settings if any(key == name or key.startswith(f"{name}.") for name in named)]
    if "augment" in keys_of(overrides):
        off: Any = OmegaConf.load(CONF / "augment" / "none.yaml")
        given += [f"augment.{name}" for name, value in config["augment"].items() if off.get(name) != value]
    shipped = group_choices()
    own = [group for group, choice in config["choices"].items() if choice and choice not in shipped[group]]
    if own := [group for group in own if group in keys_of(overrides)]:
        with contextlib.suppress(EcgnetError):
            without = flatten(compose([word for word in overrides if keys_of([word])[0] not in own]))
            given += [key for key, value in settings.items() if without.get(key) != value]
    return list(dict.fromkeys(given))


def resolve(config: DictConfig, choices: Any = None) -> dict[str, Any]:
    """Plain data, with the choice made in each group, and without the `suits` tables that chose defaults."""
    with explained():
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    choices = dict(choices or HydraConfig.get().runtime.choices)
    if choices.get("optimizer") == "auto":
        choices["optimizer"] = plain["optimizer"]["suits"]["name"]
    for group in plain.values():
        if isinstance(group, dict):
            group.pop("suits", None)
    return plain | {"choices": {group: choices.get(group) for group in GROUPS}}


def compose(overrides: list[str], config_dir: str | PathLike[str] | None = None) -> dict[str, Any]:
    """The training config for these overrides. `config_dir` holds further configs, as `--config-dir` does."""
    overrides = opened(overrides)
    if config_dir is not None:
        overrides.append(search_path(config_dir))
    with own_hydra(), hydra.initialize_config_dir(str(CONF), version_base="1.3"), explained():
        return resolve(*without_hydra(hydra.compose("train", overrides, return_hydra_config=True)))


def without_hydra(config: DictConfig) -> tuple[DictConfig, dict[str, Any]]:
    """The composed config without its `hydra` node, and the choice made in each group."""
    with open_dict(config):
        choices = dict(config.hydra.runtime.choices)
        del config["hydra"]
    return config, choices


def search_path(config_dir: str | PathLike[str]) -> str:
    """The override that adds a folder of config groups."""
    if not Path(config_dir).is_dir():
        raise EcgnetError(f"config_dir={config_dir} is not a folder. Give the one that holds your config groups.")
    return f"hydra.searchpath=[{quoted(f'file://{Path(config_dir).absolute()}')}]"


def for_training(config: dict[str, Any], overridden: Sequence[str]) -> dict[str, Any]:
    """Applies what depends on which keys were `overridden`: another class in a group, and `init`."""
    if "model._target_" in overridden:
        config = _with_other_model(config, overridden)
    if config["choices"]["optimizer"] == "muon" and "optimizer" not in overridden:
        config = _with_adamw_if_meant(config, overridden)
    for group in ("optimizer", "scheduler"):
        if f"{group}._target_" in overridden:
            config = config | {group: _for_other_class(config[group], group, overridden)}
    if config.get("init"):
        from ecgnet.training.fine_tuning import inherit

        config = inherit(config, overridden)
    return config


def _with_adamw_if_meant(config: dict[str, Any], overridden: Sequence[str]) -> dict[str, Any]:
    """A recipe's choice of Muon gives way to a setting that Muon lacks, such as `optimizer.amsgrad` or `_target_`."""
    given = {key.removeprefix("optimizer.") for key in overridden if key.startswith("optimizer.")}
    if not (foreign := sorted(given - {"lr", "weight_decay", "betas", "eps"})):
        return config
    adamw: Any = OmegaConf.to_container(OmegaConf.load(CONF / "optimizer" / "adamw.yaml"))
    optimizer = adamw | {key: value for key, value in config["optimizer"].items() if key in given}
    before = config["optimizer"]
    changes = [f"{key} {before[key]} becomes {adamw[key]}" for key in ("lr", "weight_decay") if key not in given]
    say_once(
        f"Warning: Muon gives way to {optimizer['_target_'].rpartition('.')[2]}, since optimizer.{foreign[0]} is no "
        f"setting of Muon{': ' * bool(changes)}{', '.join(changes)}."
    )
    return config | {"optimizer": optimizer, "choices": config["choices"] | {"optimizer": "adamw"}}


def _for_other_class(settings: dict[str, Any], group: str, overridden: Sequence[str]) -> dict[str, Any]:
    """Leaves out the YAML file's settings that the class does not take."""
    target = import_callable(group, settings["_target_"])
    kept = {"interval", *named_arguments(target)}
    return {
        key: value
        for key, value in settings.items()
        if key in kept or f"{group}.{key}" in overridden or takes_any_argument(target)
    }


def _with_other_model(config: dict[str, Any], overridden: Sequence[str]) -> dict[str, Any]:
    """Leaves out the settings that only belong to the YAML file's class, unless the user has set them."""
    from ecgnet.classifier import find_model
    from ecgnet.models import Model

    target = find_model(config["model"], trust=True)
    kept = {key.split(".")[1] for key in overridden if key.startswith("model.")}
    if issubclass(target, Model) or "model" in overridden:  # A plain network shares nothing with the default model.
        kept |= config["model"].keys() if takes_any_argument(target) else named_arguments(target)
    model = {key: value for key, value in config["model"].items() if key in kept}
    if issubclass(target, Model) and model == config["model"]:
        return config
    return config | {"model": model, "choices": config["choices"] | {"model": target.__name__}}


@contextlib.contextmanager
def own_hydra() -> Iterator[None]:
    """Hydra has one global instance, which the caller's own application may be using."""
    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    # hydra-optuna-sweeper may be left from an earlier install, and its configs would clash with ours of the same names.
    Plugins.instance()
    sweepers = ConfigStore.instance().repo["hydra"]["sweeper"]
    clashing = {name: sweepers.pop(name) for name in ("optuna.yaml", "sampler") if name in sweepers}
    try:
        yield
    finally:
        sweepers.update(clashing)
        GlobalHydra.instance().hydra = callers


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Turns Hydra's errors into messages with the valid choices."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        raise EcgnetError(_explain(error)) from error


def _explain(error: Exception) -> str:
    message = str(error).strip()
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        for plugin, extra in _EXTRAS.items():
            if group.startswith("hydra/") and name.startswith(plugin) and name not in (error.options or ()):
                return f"{group}={name} is not installed. In the clone, run: pip install '.[{extra}]'"
        if error.options:
            return f"{group}={name} does not exist. {suggest(name, error.options)}"
    if found := re.match(r"Could not override '([^']+)'", message):
        key, node = found[1], getattr(error.__cause__, "parent_node", None)
        if "/" in key:
            return f"{key} is not a group. {suggest(key, ['hydra/launcher', 'hydra/sweeper', *group_choices()])}"
        if isinstance(node, DictConfig) and (where := getattr(error.__cause__, "full_key", None)):
            parent, _, name = where.rpartition(".")
            known = set(map(str, node)) if parent else {*map(str, node), *group_choices()}
            return f"{key} is not a setting. {suggest(name, known - {'_target_', 'suits', 'hydra'})}"
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key}: {message.splitlines()[0]}. Set it, or correct what it refers to."
    if not isinstance(error, CompactHydraException) and error.__cause__:
        message += f": {error.__cause__}"
    return " ".join(message.split("Config search path")[0].split())


def group_choices() -> dict[str, list[str]]:
    """The config groups that ecgnet ships, with the choices in each."""
    folders = (
        folder for folder in sorted(CONF.iterdir()) if folder.is_dir() and folder.name not in ("common", "hydra")
    )
    return {folder.name: sorted(file.stem for file in folder.glob("*.yaml")) for folder in folders}


def for_folder(config: dict[str, Any], folder: RunFolder, overrides: Sequence[str]) -> dict[str, Any]:
    """The config that the overrides gave when the folder's run began, if a default has changed since.

    Of today's defaults and the earlier ones, it takes those that come closest to the folder's run.
    """
    if not folder.has("config.yaml"):
        return config
    stored = folder.read("config.yaml")
    today = _without_later_data_settings(config, stored, overrides)
    if not differences(stored, today):
        return today
    words = _as_earlier_release(stored, overrides)
    try:
        earlier = for_training(compose(words), keys_of(words))
    except EcgnetError:  # as with config groups of the user's own, which the folder's check then names
        return today
    earlier["choices"]["experiment"] = config["choices"]["experiment"]
    earlier = _without_later_data_settings(earlier, stored, overrides)
    return min(today, earlier, key=lambda candidate: len(differences(stored, candidate)))


def _as_earlier_release(stored: dict[str, Any], overrides: Sequence[str]) -> list[str]:
    """The overrides that mean today what these meant before the model had a recipe for this encoding.

    Under the first release, `data=mitbih` was today's `experiment=one_beat`, and `bundled` today's `bundled_v1`.
    """
    words = ["tuned=none", *(word for word in overrides if keys_of([word]) != ["tuned"])]
    if is_first_release(stored):
        words = ["init=bundled_v1" if word == "init=bundled" else word for word in words]
        if stored.get("choices", {}).get("data") == "mitbih" and "experiment" not in keys_of(words):
            words.insert(0, "experiment=one_beat")
    return words


def _without_later_data_settings(
    config: dict[str, Any], stored: dict[str, Any], overrides: Sequence[str]
) -> dict[str, Any]:
    """Before `data.multi_label` each table had one label a record, and before `data.difficulty` the demo was easy.

    A source that is not given `data.repair` keeps the records that it had before that setting.
    """
    data, missing = dict(config["data"]), config["data"].keys() - stored.get("data", {}).keys()
    if "multi_label" in missing and data["multi_label"] == "auto":
        data["multi_label"] = False
    if "difficulty" in missing and "data.difficulty" not in keys_of(overrides):
        data["difficulty"] = 0
    if "repair" in missing and "data.repair" not in keys_of(overrides):
        del data["repair"]
    return config | {"data": data}
