# Zensical's settings. `make docs` runs it on what docs/prepare_site.py has gathered.
site_name: Relume
docs_dir: build/manual-sources/docs
site_dir: build/manual
use_directory_urls: false # so that the pages open from a folder, without a server
validation:
  invalid_links: true
  invalid_link_anchors: true

theme:
  font: false # nothing is fetched, by the build or by a page
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [site.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - sane_lists # so that a list can start at 5
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/manual-sources]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_", "!^model_config$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start here: README.md
  - Tutorial: tutorial.md
  - Glossary: glossary.md
  - Results and limits: about.md
  - For engineers:
      - engineer/importing.md
      - engineer/opendss.md
      - engineer/networks.md
      - engineer/three-phase.md
      - engineer/protection.md
      - engineer/strategies.md
      - engineer/scenarios.md
      - engineer/troubles.md
      - engineer/storms.md
      - engineer/islands.md
      - engineer/crews.md
      - engineer/reliability.md
      - engineer/running.md
      - engineer/stepping.md
      - engineer/comparing.md
      - engineer/your-own-strategy.md
      - engineer/learning.md
      - engineer/losses.md
      - engineer/expansion.md
  - For labs:
      - lab/devices.md
      - lab/gateway.md
      - lab/brokers.md
      - protocol.md
  - For instructors:
      - instructor/drills.md
      - instructor/control-room.md
      - instructor/assessment.md
      - instructor/writing-a-drill.md
  - How it works:
      - controller.md
      - methods.md
      - benchmarks.md
  - For developers:
      - developer/development.md
      - developer/layout.md
      - developer/life-of-a-fault.md
      - developer/new-field-device.md
  - Reference:
      - Overview: reference/README.md
      - reference/commands.md
      - reference/grid.md
      - reference/controller.md
      - reference/sim.md
      - reference/study.md
      - reference/learning.md
      - reference/planning.md
      - reference/scada.md
      - reference/scenarios.md
      - reference/cli.md
