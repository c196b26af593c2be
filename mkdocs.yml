site_name: aoi-gym
site_description: Reinforcement learning for the Age of Information, measured against the true optimum
strict: true
exclude_docs: tools/
hooks: [docs/tools/hooks.py]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would need a network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    primary: blue grey

extra:
  generator: false
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/manual.css]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents, experiments]
          options:
            docstring_style: google
            extensions: [docs/tools/docstrings.py]
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
              returns_named_value: false
              returns_multiple_items: false
            heading_level: 2
            members_order: source
            separate_signature: true
            overloads_only: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            merge_init_into_class: true
            filters: ["!^_"]

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 2 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - Guides:
      - Environments: environment.md
      - Scoring: scoring.md
      - Recipes: recipes.md
      - Exact averages: exact.md
      - Protocols: protocols.md
      - Training: training.md
      - Your own system: custom.md
      - Networks: networks.md
      - A network's bound: bounds.md
      - The suite: suite.md
      - Sweeps: sweeps.md
      - Measured links: links.md
      - The command line: commands.md
  - Methods:
      - Closed forms: theory.md
      - The relay's optimum: methods/relay.md
      - A custom system's optimum: methods/custom.md
      - Bounds and indices: methods/bounds.md
      - Gaps by regret: methods/regret.md
      - The learners: methods/learners.md
      - Checks on models: methods/models.md
      - k7 traces: methods/k7.md
      - Speed: speed.md
  - Reference:
      - Environments: reference/environments.md
      - Systems: reference/systems.md
      - Optimum and gap: reference/scoring.md
      - Wrappers and adapters: reference/wrappers.md
      - Closed forms: reference/theory.md
      - Agents: reference/agents.md
      - Experiments: reference/experiments.md
      - Commands: reference/commands.md
  - Glossary: glossary.md
  - Upgrading: upgrading.md
