name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      # .ci/run installs Debian packages only as root. The runner's image has Chromium already.
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends nats-server
      # With micromamba, .ci/run gets a second release of Node and an S3 server.
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
