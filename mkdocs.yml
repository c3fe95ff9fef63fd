site_name: udcran
site_description: Radio resource allocation for dense cloud radio networks, with a proved gap
theme:
  name: material
  font: false
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_source: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - model.md
  - command-line.md
  - channels.md
  - scenarios.md
  - sites.md
  - objectives.md
  - scheduling.md
  - paper.md
  - studies.md
  - datasets.md
  - planning.md
  - weather.md
  - reports.md
  - algorithm.md
  - performance.md
  - formats.md
  - api.md
  - contributing.md
