# scripts/docs builds the site from this file. The site loads nothing from the network.
site_name: gr-blockspread
site_description: Block-spread multiuser links for GNU Radio
site_dir: build/site
copyright: The gr-blockspread developers. GPL-3.0-or-later.

nav:
  - Why it works: index.md
  - Guide:
      - guide/installing.md
      - guide/tutorial.md
      - guide/loopback.md
      - guide/info.md
      - guide/choosing.md
      - guide/files.md
      - guide/recordings.md
      - guide/radios.md
      - guide/network.md
      - guide/error-rates.md
      - guide/sweep-systems.md
      - guide/cluster.md
      - guide/reproduce.md
      - guide/adding-a-scheme.md
      - guide/writing-a-block.md
  - Reference:
      - reference/glossary.md
      - reference/schemes.md
      - reference/blocks.md
      - reference/equalizers.md
      - reference/blind-estimation.md
      - reference/transmit-options.md
      - reference/comparison-systems.md
      - reference/projection.md
      - reference/space-time.md
      - reference/packet-link.md
      - reference/tags.md
      - reference/frame-format.md
      - reference/radio-model.md
      - reference/sweep-channels.md
      - reference/names.md
      # scripts/manual/hooks.py adds the API reference here.
  - Design:
      - design/architecture.md
      - design/kernels.md
      - design/packet-receiver.md
      - design/robustness.md
  - Results:
      - results/gallery.md
      - results/link-performance.md
      - results/benchmarks.md

# With --strict, each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  custom_dir: scripts/manual/theme
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight

extra_css: [manual.css]
extra:
  polyfills: [iframe-worker.js]

hooks: [scripts/manual/hooks.py]

plugins:
  - search:
      separator: '[\s\-,:()\[\]"`/]+|\.(?!\d)'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            extensions: [scripts/manual/docstrings.py]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            filters: ["!^_(?!_call__)"]
            inherited_members: true
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.superfences:
      custom_fences:
        - name: math
          class: arithmatex
          format: !!python/object/apply:pymdownx.arithmatex.arithmatex_fenced_format
            kwds: {mode: generic}
  - toc:
      permalink: true
      # GitHub's anchors, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
