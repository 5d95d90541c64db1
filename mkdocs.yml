site_name: fit-gamma
site_description: Do your animals move faster where their neighbors are aligned?
strict: true
use_directory_urls: false # so that the built site also opens from disk
hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  palette: { primary: blue grey }
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - admonition
  - pymdownx.superfences
  - pymdownx.highlight
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocs-jupyter:
      include: ["*.ipynb"]
      include_source: true
      include_requirejs: false
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            extensions: [docs/site/runtime_docstrings.py]
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            heading_level: 3
            filters: ["!^_"]

nav:
  - Start here:
      - What it measures: index.md
      - tutorial.md
      - radius-and-step.md
      - zebrafish.ipynb
      - ring.md
      - which-number.md
      - warnings.md
      - glossary.md
  - Your data:
      - formats.md
      - reading.md
      - Time and axes: time-and-axes.md
      - measures.md
      - report.md
      - studies.md
      - real-results.md
  - Methods:
      - measurements.md
      - The fit and its checks: method.md
      - direction.md
      - school.md
      - comparison.md
  - The paper's model:
      - model.md
      - sweeps.md
      - validation.md
  - Reference:
      - reference.md
      - commands.md
      - api.md
      - performance.md
      - contributing.md
