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
            show_root_full_path: false
            show_source: false
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            members_order: source
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start: index.md
  - Solving:
      - model.md
      - command-line.md
      - objectives.md
      - scheduling.md
  - Input:
      - channels.md
      - scenarios.md
      - sites.md
      - weather.md
  - Studies:
      - paper.md
      - studies.md
      - datasets.md
      - planning.md
  - Output:
      - reports.md
      - formats.md
  - Reference:
      - api.md
      - algorithm.md
      - performance.md
      - contributing.md
