name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.script }} on ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { script: run, os: ubuntu-latest, python: "3.11" }
          - { script: run, os: ubuntu-latest, python: "3.13" }
          - { script: run, os: macos-latest, python: "3.11" }
          - { script: oldest, os: ubuntu-latest, python: "3.11" }
          - { script: newest, os: ubuntu-latest, python: "3.x" }
          - { script: installs, os: ubuntu-latest, python: "3.11" }
          - { script: sanitize, os: ubuntu-latest, python: "3.11" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          check-latest: ${{ matrix.script == 'newest' }}
      - run: .ci/${{ matrix.script }}
        env:
          PYTHON: python3

  windows:
    runs-on: windows-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -e ".[test]"
      - run: python -m pytest -n auto
