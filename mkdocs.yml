site_name: ecgnet
site_description: Arrhythmia classification in ECG with PyTorch Lightning and Hydra
site_dir: build/site
strict: true
hooks: [.ci/site_hooks.py]

theme:
  name: material
  font: false  # so that a page fetches nothing
  features: [content.code.copy, navigation.sections]

markdown_extensions: [pymdownx.superfences]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_signature_annotations: true
            merge_init_into_class: true
            heading_level: 3
            docstring_options: {warnings: false}

validation:
  omitted_files: warn
  anchors: warn

nav:
  - Home: index.md
  - ecg-primer.md
  - Sweep and compare: [sweeps.md, search.md, tensorboard.md, compare.md, other-data.md, errors.md]
  - Train: [training.md, data.md, rows.md, inspect.md, beats.md, twelve-leads.md, encodings-and-models.md, platforms.md]
  - Use a model: [own-recordings.md, formats.md, report.md, model-card.md]
  - Python: [api.md, extending.md, reference.md]
  - Evidence: [results.md, papers.md]
