name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  make:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, python: "3.11", targets: lint docs test test-slow}
          - {os: ubuntu-latest, python: "3.11", targets: test-lowest}
          - {os: ubuntu-latest, python: "3.13", targets: test-newest}
          - {os: macos-latest, python: "3.13", targets: test test-slow}
          - {os: windows-latest, python: "3.13", targets: test test-slow}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    env:
      # The CPU build of torch is a tenth of the size of Linux's default one.
      PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu
      # The tests read files without naming an encoding. One of them checks that ecgnet itself never does.
      PYTHONUTF8: "1"
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os == 'Windows'
        run: choco install make --no-progress
      - if: runner.os == 'Linux'
        run: .ci/install-programs && echo ECGNET_ALL_PROGRAMS=1 >> "$GITHUB_ENV"
      - run: make ${{ matrix.targets }} PYTHON=python
