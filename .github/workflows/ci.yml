name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

env:
  CARGO_INCREMENTAL: "0"

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Install the toolchain that rust-toolchain.toml pins
        run: rustup toolchain install
      - run: .ci/run

  long-runs:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - name: Install the toolchain that rust-toolchain.toml pins
        run: rustup toolchain install
      - run: .ci/full
      - uses: actions/upload-artifact@v4
        with:
          name: release-archive
          path: target/dist/*.tar.gz
