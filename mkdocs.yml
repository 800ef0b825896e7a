site_name: rh-gym
strict: true
theme: {name: readthedocs}
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
hooks: [.ci/docstring_roles.py]
markdown_extensions: [pymdownx.superfences, pymdownx.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: sphinx
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - index.md
  - Concepts: [concepts/ideas.md, concepts/glossary.md, concepts/intervals.md]
  - Tutorials:
      - tutorials/controller.md
      - tutorials/retraining.md
      - tutorials/log.md
      - tutorials/data.md
      - tutorials/live.md
      - tutorials/agent.md
      - tutorials/paper.md
  - Tasks: [tasks/paper.md, tasks/market.md, tasks/site.md, tasks/garage.md, tasks/benchmark.md]
  - Reference:
      - reference/environment.md
      - reference/controller.md
      - reference/policies.md
      - reference/evaluate.md
      - reference/training.md
      - reference/studies.md
      - reference/live.md
      - reference/api.md
      - reference/files.md
      - reference/sessions.md
      - reference/model.md
      - reference/ems.md
      - reference/speed.md
      - reference/upgrading.md
      - reference/contributing.md
