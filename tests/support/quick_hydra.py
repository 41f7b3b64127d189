"""Lets the tests of one process share Hydra's composition, which would be a third of a tiny run's time.

Hydra chooses the files, merges them, and then sets the plain values. The first two steps depend only on the choices of
groups, so their results are kept. A command with config folders of its own is composed in full, as is any subprocess.
"""

import dataclasses
import pickle

from hydra._internal import config_loader_impl, defaults_list
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.config_store import ConfigStore

from ecgnet.config import CONF

choose_files = config_loader_impl.create_defaults_list
merge_files = ConfigLoaderImpl._compose_config_from_defaults_list
list_choices = defaults_list._create_interpolation_map
_chosen, _merged = {}, {}


def share_compositions():
    config_loader_impl.create_defaults_list = _choose_files_once
    ConfigLoaderImpl._compose_config_from_defaults_list = _merge_files_once
    defaults_list._create_interpolation_map = _list_choices_if_needed


def _list_choices_if_needed(overrides, defaults, self_added):
    """Hydra lists them for every file, and only an entry such as `${tuned}/${model}` reads the list."""
    return list_choices(overrides, defaults, self_added) if any(each.is_interpolation() for each in defaults) else None


def _has_only_our_configs(repo):
    return [source.path for source in repo.get_sources() if source.scheme() == "file"] == [str(CONF)]


def _choose_files_once(repo, config_name, overrides_list, **options):
    if not _has_only_our_configs(repo):
        return choose_files(repo, config_name, overrides_list, **options)
    overrides_list = [each for each in overrides_list if not each.is_sweep_override()]  # as Hydra does
    choices = [each for each in overrides_list if repo.group_exists(each.key_or_group)]
    plugins = [*ConfigStore.instance().repo["hydra"]["sweeper"]]
    words = [each.input_line for each in choices]
    key = repr((config_name, words, plugins, "???" in str(words) and options))  # The options only act on a `???`.
    if key not in _chosen:
        _chosen[key] = choose_files(repo, config_name, choices, **options)
    also_values = {each.input_line for each in _chosen[key].config_overrides}  # as in `model={width: 3}`
    values = [each for each in overrides_list if each not in choices or each.input_line in also_values]
    return dataclasses.replace(_chosen[key], config_overrides=values)


def _merge_files_once(self, defaults, repo):
    if not _has_only_our_configs(repo):
        return merge_files(self, defaults, repo)
    key = repr(defaults)
    if key not in _merged:
        _merged[key] = pickle.dumps(merge_files(self, defaults, repo))
    return pickle.loads(_merged[key])
