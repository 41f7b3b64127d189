"""A config is the same with ecgnet's caches and those of the tests as with Hydra alone."""

import contextlib
from pathlib import Path

import pytest
import quick_hydra
from hydra._internal import config_loader_impl, defaults_list
from omegaconf import OmegaConf

from ecgnet.config import compose, composition
from ecgnet.errors import EcgnetError


@pytest.mark.parametrize("choices", ["", "data=mitbih model=small_cnn", "experiment=best ~logger optimizer={lr:0.1}"])
def test_a_config_is_that_of_hydra_alone_whatever_came_before(choices, monkeypatch):
    compose([*choices.split(), "seed=7", "data.batch_size=3"])
    overrides = ["trainer.max_epochs=${data.batch_size}", *choices.split(), "optimizer.lr=0.5"]
    cached = compose(overrides)
    monkeypatch.setattr(composition, "parsing_once", contextlib.nullcontext)
    monkeypatch.setattr(config_loader_impl, "create_defaults_list", quick_hydra.choose_files)
    monkeypatch.setattr(
        config_loader_impl.ConfigLoaderImpl, "_compose_config_from_defaults_list", quick_hydra.merge_files
    )
    monkeypatch.setattr(defaults_list, "_create_interpolation_map", quick_hydra.list_choices)
    assert cached == compose(overrides)
    assert (cached["seed"], cached["trainer"]["max_epochs"]) == (0, cached["data"]["batch_size"])


def test_an_edited_file_is_read_again_and_omegaconf_is_left_as_it_was():
    file, load = Path("mine/experiment/mine.yaml"), OmegaConf.load
    file.parent.mkdir(parents=True)
    for seed in (1, 2):
        file.write_text(f"# @package _global_\nseed: {seed}\n")
        assert compose(["experiment=mine"], "mine")["seed"] == seed
    file.write_text("seed: [\n")
    with pytest.raises(EcgnetError, match=r"mine\.yaml"):
        compose(["experiment=mine"], "mine")
    assert OmegaConf.load is load
