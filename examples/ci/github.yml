# Copy this to .github/workflows/. It expects a clone of ahbcert as the submodule vendor/ahbcert.
name: EDIFACT conformance
on:
  push:
  schedule:
    - cron: "17 2 * * *"
permissions:
  contents: read
jobs:
  gate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install .
      # The Action keeps the generated cases for the next job.
      - uses: ./vendor/ahbcert
        with:
          adapter: python:my_system:receive
          baseline: ahbcert-baseline.txt
          # At night, each run has another seed, and what it finds at random counts too.
          arguments: |
            --view=receiver
            ${{ github.event_name == 'schedule' && format('--seed={0}', github.run_number) || '' }}
            ${{ github.event_name == 'schedule' && '--fail-random' || '' }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: ahbcert
          path: ahbcert-run
