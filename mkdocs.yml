site_name: symbolic_pop
site_description: Verified closed forms for structured population models
strict: true
exclude_docs: "*.py"
theme:
  name: material
  font: false
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/fences.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_signature_annotations: false
            filters: ["!^_"]
nav:
  - index.md
  - Tutorial: tutorial.md
  - Input:
      - model-file.md
      - tables.md
  - Tasks:
      - derive.md
      - regions.md
      - branch.md
      - invasion.md
      - age.md
      - check.md
      - demography.md
      - maps.md
      - orbits.md
      - reports.md
      - codegen.md
  - Reference:
      - command-line.md
      - api.md
      - mathematics.md
      - names.md
      - limits.md
      - architecture.md
  - The papers:
      - derivations.md
      - errata.md
      - papers/cushing-1994.md
      - papers/cushing-1995.md
      - papers/farkas.md
      - papers/liu-cohen-1987.md
      - papers/zhou-cushing-1998.md
