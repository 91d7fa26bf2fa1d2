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
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # the diff reads the base commit's metrics
          persist-credentials: false

      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip

      - name: Install, with PyTorch's CPU build
        run: make setup TORCH=cpu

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

  # These jobs have not been run yet. Once they pass, say so in docs/install.md.
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false

      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip

      - name: Install OpenMP, which XGBoost needs
        if: runner.os == 'macOS'
        run: brew install libomp

      - name: Install the package
        run: python -m pip install --constraint requirements.txt .

      - name: Run a small project to its report
        working-directory: ${{ runner.temp }}
        run: |
          git config --global user.name Checks
          git config --global user.email checks@example.org
          glycast init project
          cd project
          dvc exp run -S simulate.people=2 -S simulate.days=5 -S 'train=[naive,linear_ar,xgboost,mlp,pretrained]'
          test -s reports/index.html
