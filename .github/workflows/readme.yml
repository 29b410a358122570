name: The README's commands

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash
    working-directory: 课程 é # as a student's folder may be called

jobs:
  commands:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          path: 课程 é
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python run.py verify
      - run: python run.py reproduce --quick
      - run: python run.py lab --version
      - run: python run.py test
      - name: Install the package, and use it outside the checkout
        run: |
          python -m pip install .
          cd "$RUNNER_TEMP"
          dmoead verify
          dmoead run FDA1
          dmoead notebooks class

  versions:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          path: 课程 é
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install uv
      - run: python tools/check_wheels.py
      - run: python run.py test-oldest
