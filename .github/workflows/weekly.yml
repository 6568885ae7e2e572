name: Weekly

on:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  everything:
    name: All tests, on the recordings and the test suites
    runs-on: ubuntu-latest
    timeout-minutes: 150
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install --no-compile . && .ci/fetch-shared
      - run: .ci/run

  oldest:
    name: The oldest dependencies that are declared
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: |
          pip install uv
          uv pip compile --resolution lowest-direct pyproject.toml --output-file oldest.txt
          pip install --no-compile --constraint oldest.txt --editable ".[dev]"
      - run: pytest -n auto
