name: Checks

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the diff reads the base commit's metrics
          persist-credentials: false

      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip

      - name: Install, with PyTorch's CPU build
        run: |
          python -m venv .venv
          .venv/bin/pip install --constraint requirements.txt torch --index-url https://download.pytorch.org/whl/cpu
          make setup

      - name: Lint, types and tests
        run: make test

      - name: Show how the pull request changes the metrics
        if: github.event_name == 'pull_request'
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: |
          make run
          {
            echo "## Metrics on the simulated cohort, against the base branch"
            .venv/bin/glycast diff "$BASE" --md
          } >> "$GITHUB_STEP_SUMMARY"
