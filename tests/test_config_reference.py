"""The reference of config keys that the site makes from conf/."""

import runpy

import yaml
from helpers import ROOT

reference = runpy.run_path(ROOT / ".ci/config_reference.py")["reference"]

MODEL = """\
# @package _global_
# A small network.
defaults: [/common/base, _self_, override /encoding: raw]

model:
  _target_: mine.Tiny
  colour: 'red # no comment'  # red | green, as <b>*
  width: ${.suits.${data.kind}}
  head:  # the last layers
    hidden: [8,
      4]  # their widths
  suits:
    record: 16
"""

EXPECTED = r"""## Top level

### `train.yaml`

| Key | Default | Meaning |
| --- | --- | --- |
| `seed` | `0` |  |

## experiment

| Choice | Meaning |
| --- | --- |
| `experiment=short` | One epoch. |

## hydra/sweeper

### `hydra/sweeper=grid`

| Key | Default | Meaning |
| --- | --- | --- |
| `hydra.sweeper.check` | `true` | build first |

## model

### `model=tiny`

A small network.

It includes `common/base.yaml`, `encoding=raw`.

| Key | Default | Meaning |
| --- | --- | --- |
| `model.colour` | `'red # no comment'` | red \| green, as &lt;b>\* |
| `model.width` | from `suits` |  |
| `model.head` |  | the last layers |
| `model.head.hidden` | `[8, 4]` | their widths |
| `model.suits.record` | `16` |  |
"""


def test_each_key_has_its_full_name_default_and_comment(tmp_path):
    files = {
        "train": "seed: 0\n",
        "model/tiny": MODEL,
        "hydra/sweeper/grid": "check: true  # build first",
        "experiment/short": "# @package _global_\n# One epoch.\ntrainer: {max_epochs: 1}\n",
    }
    for name, text in files.items():
        file = tmp_path / f"conf/{name}.yaml"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    assert reference(tmp_path / "conf") == EXPECTED


def test_the_real_reference_has_every_augmentation_and_preprocessing_step_explained():
    page = reference(ROOT / "conf")
    for group, choice in (("augment", "none"), ("preprocess", "rhythm")):
        section = page.split(f"### `{group}={choice}`")[1].split("\n#")[0]
        rows = [line.split(" | ") for line in section.splitlines() if line.startswith("| `")]
        stored = yaml.safe_load((ROOT / f"conf/{group}/{choice}.yaml").read_text(encoding="utf-8"))
        listed = {key.strip("| `"): yaml.safe_load(default.strip("`")) for key, default, _ in rows}
        assert listed == {f"{group}.{key}": value for key, value in stored.items()}
        assert all(meaning.strip("| ") for _, _, meaning in rows)


def test_the_page_has_the_mark_that_the_site_fills_in():
    assert "<!-- config keys -->" in (ROOT / "docs/config.md").read_text(encoding="utf-8")
