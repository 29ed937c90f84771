site_name: harmony-sinter
# The site keeps the checkout's layout, so that every link works in both.
docs_dir: .
site_dir: ../harmony-sinter-site
exclude_docs: |
  *
  !*/
  !/README.md
  !/docs/**
  !/results/**
  !/src/example/decode.cpp
  !/assets/**
  !/search/**
  /.*/
  /build/
  /scratch/

strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: README.md
  - Tasks:
      - docs/decode.md
      - docs/collect.md
      - docs/compare.md
      - docs/estimate.md
      - docs/hardware-data.md
      - docs/erasure-and-soft-readout.md
      - docs/check-matrices.md
      - docs/streaming.md
  - Reference:
      - docs/files-and-limits.md
      - docs/api-reference.md
      - docs/how-it-works.md
      - docs/benchmarks.md
      - docs/upgrading.md
      - docs/development.md
  - Results:
      - results/benchmark/README.md
      - The paper's figures: results/README.md
      - Their data: results/data.md

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy]

extra_css: [docs/site.css]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - same-dir
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            separate_signature: true
            members_order: source
            docstring_section_style: list
            filters: ["!^_"]
