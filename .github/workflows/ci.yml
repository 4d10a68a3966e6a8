# NEVER RUN. This file has only been checked against GitHub's schema, by `make lint`.
# The checks that have been run are those of .ci/run, which calls the same make targets.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: make ${{ matrix.targets }}
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    # Debian and root, as .ci/run expects. The tests make network namespaces and start Slurm.
    container:
      image: python:3.11-bookworm
      options: --privileged --init --shm-size 4g
    strategy:
      fail-fast: false
      matrix:
        targets: [platforms lint docs, test, test-slow]
    env:
      SPACECTL_STRICT_SKIPS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: .ci/system-packages
      - run: make install-dev install-basilisk TORCH=cpu
      - if: ${{ !startsWith(matrix.targets, 'test') }}
        run: make ${{ matrix.targets }}
      - if: startsWith(matrix.targets, 'test')
        run: .ci/loopback make ${{ matrix.targets }}
      - if: contains(matrix.targets, 'docs')
        uses: actions/upload-artifact@v4
        with:
          name: manual
          path: build/docs
