import contextlib
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ecgnet.cli import hydra_app
from ecgnet.errors import EcgnetError, suggest
from ecgnet.runs.folder import RunFolder
from ecgnet.settings import Count, Settings, construct

_OPEN = ("run", "trust", "threads", "data", "trainer.accelerator")


class _Request(Settings):
    run: str
    trust: bool
    threads: Count | None


def main(arguments: list[str]) -> None:
    hydra_app.launch("evaluate", _task, arguments, open_groups="data")


def _task(composed: DictConfig) -> None:
    hydra = HydraConfig.get()
    folder = RunFolder(Path(hydra.runtime.output_dir))
    try:
        config = hydra_app.resolve(composed)
        keys = hydra_app.overridden_keys(hydra)
        for key in keys:
            if key not in _OPEN and not key.startswith("data."):
                raise EcgnetError(f"{key} cannot be set for a trained run. {suggest(key, [*_OPEN, 'data.*'])}")
        if config["run"] is None:
            raise EcgnetError("run is not set. Give run=FOLDER, run=FILE.ckpt or run=bundled.")
        request = construct(_Request, "", {key: config[key] for key in _Request.model_fields})

        from ecgnet.devices import choose_device
        from ecgnet.evaluation.report import show
        from ecgnet.evaluation.rescore import rescore
        from ecgnet.training import hardware

        hardware.use_threads(request.threads)
        device = choose_device(config["trainer"]["accelerator"])
        changed = {
            name: config["data"].get(name) for key in keys for name in key.split(".")[1:2] if key.startswith("data.")
        }
        show(
            rescore(
                request.run,
                folder,
                device,
                config["data"] if "data" in keys else None,
                changed,
                request.trust,
            )
        )
        print(f"Results folder: {folder.path}")
    finally:
        with contextlib.suppress(OSError):
            folder.path.rmdir()
