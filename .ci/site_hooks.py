"""Makes the site from pages that are written to be read in the repository."""

import re
from pathlib import Path
from typing import Any

from config_reference import reference
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
CONFIG_KEYS = "<!-- config keys -->"


def on_files(files: Files, config: Any) -> Files:
    """The README is the home page."""
    text = re.sub(r"\]\((?!docs/|http|#)", "](../", README.read_text(encoding="utf-8")).replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Fills in the config keys. A link to a source file keeps only its text, since the site lacks those files."""
    if CONFIG_KEYS in markdown:
        markdown = markdown.replace(CONFIG_KEYS, reference(ROOT / "conf"))
    return re.sub(r"\[([^\]]+)\]\(\.\./[^)]*\)", r"\1", markdown)
