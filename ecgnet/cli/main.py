"""The `ecgnet` command. It imports a command's module only to run it, so help comes at once."""

import atexit
import gc
import importlib
import io
import os
import signal
import sys

from ecgnet import __version__
from ecgnet.console import say
from ecgnet.errors import EcgnetError, describe, suggest

COMMANDS = {
    "inspect": "Show the data that a training would see, without training",
    "train": "Train and test a model, or with -m a sweep of them",
    "evaluate": "Score a run or a sweep again, on other data or under noise",
    "compare": "Compare the runs below some folders",
    "errors": "List the examples whose labels are most suspect",
    "ensemble": "Join runs into one model that averages them",
    "predict": "Classify recordings",
    "report": "Report on long recordings: heart rate, ectopic beats and AF",
    "explain": "Draw a recording, the model's input and its evidence",
    "export": "Write a model for torch.export and ONNX",
    "download": "Fetch data sets ahead of training",
    "gallery": "Draw every encoding of a normal and an AF signal",
}


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if command in ("-h", "--help"):
        listing = "\n".join(f"  {name:<10}{purpose}" for name, purpose in COMMANDS.items())
        print(f"usage: ecgnet COMMAND [ARGUMENTS]\n\n{listing}\n\necgnet COMMAND --help shows a command's arguments.")
    elif command == "--version":
        print(f"ecgnet {__version__}")
    else:
        run(command, sys.argv[2:])


def run(command: str, arguments: list[str]) -> None:
    # Importing torch makes many lasting objects, which the collector would scan over and over.
    gc.set_threshold(50_000)
    os.environ["MPLBACKEND"] = "agg"  # A notebook's own backend may not be installed here, and we only write files.
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no reason to stop
    try:
        if command not in COMMANDS:
            raise EcgnetError(f"{command} is not a command. {suggest(command, COMMANDS)}")
        if command == "train" and not any(
            word.startswith(("-h", "--h", "-c", "--cfg", "--info")) for word in arguments
        ):
            say(f"ecgnet {__version__} is loading")  # Hydra and torch take seconds to import.
        importlib.import_module(f"ecgnet.cli.{command}").main(arguments)
    except KeyboardInterrupt:
        say("Interrupted.")
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (EcgnetError, OSError) as error:
        if os.environ.get("ECGNET_TRACEBACK"):
            raise
        say(f"Error: {describe(error)}")
        sys.exit(1)
