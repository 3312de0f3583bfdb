name: ahbcert
description: Certify a system against the EDI@Energy formats, or gate it on a baseline
inputs:
  adapter:
    description: How to reach the system, such as python:my_system:receive
    required: true
  select:
    description: Use cases, with spaces between them. By default those of the baseline, or all in force
    default: ""
  baseline:
    description: A file of known failures
    default: ""
  arguments:
    description: Further arguments of `ahbcert certify`, one a line, such as --profile=quick
    default: ""
  extras:
    description: Extras to install, such as sftp
    default: ""
  cache:
    description: Keep the generated cases between jobs. With false, each job makes them anew
    default: "true"
  out:
    description: A new folder for the certificate and the reports
    default: ahbcert-run
runs:
  using: composite
  steps:
    # Into the job's own Python, where a python: adapter finds its module.
    - name: Install
      shell: bash
      env:
        EXTRAS: ${{ inputs.extras }}
      run: python -m pip install --quiet "${GITHUB_ACTION_PATH}${EXTRAS:+[$EXTRAS]}"
    # ahbcert names each entry by all that it depends on, so any earlier state of the folder will do.
    - name: Restore the cache
      id: restored
      if: inputs.cache == 'true'
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/ahbcert-cache
        key: ahbcert-${{ runner.os }}-${{ github.job }}-
        restore-keys: ahbcert-${{ runner.os }}-${{ github.job }}-
    # Inputs pass through the environment, so that none is read as shell code.
    - name: Certify
      shell: bash
      env:
        ADAPTER: ${{ inputs.adapter }}
        SELECT: ${{ inputs.select }}
        BASELINE: ${{ inputs.baseline }}
        ARGUMENTS: ${{ inputs.arguments }}
        OUT: ${{ inputs.out }}
        AHBCERT_CACHE_DIR: ${{ runner.temp }}/ahbcert-cache
      run: |
        set -f
        arguments=("--adapter=$ADAPTER" "--out=$OUT")
        if [ -n "$BASELINE" ]; then arguments+=("--baseline=$BASELINE"); fi
        while IFS= read -r line; do
          if [ -n "$line" ]; then arguments+=("$line"); fi
        done <<< "$ARGUMENTS"
        status=0
        # shellcheck disable=SC2086
        ahbcert certify "${arguments[@]}" -- $SELECT || status=$?
        for page in "$OUT/gate.md" "$OUT/summary.md"; do
          if [ "$status" != 2 ] && [ -f "$page" ]; then cat "$page" >> "$GITHUB_STEP_SUMMARY"; fi
        done
        exit "$status"
    # The name follows the content, so a job that has added nothing saves nothing.
    - name: Name the cache
      id: named
      if: ${{ !cancelled() && inputs.cache == 'true' }}
      shell: bash
      env:
        AHBCERT_CACHE_DIR: ${{ runner.temp }}/ahbcert-cache
      run: |
        if [ -d "$AHBCERT_CACHE_DIR" ]; then
          sum=$(find "$AHBCERT_CACHE_DIR" -type f -exec cksum {} + | sort | cksum | tr -c '0-9\n' -)
          echo "key=ahbcert-$RUNNER_OS-$GITHUB_JOB-$sum" >> "$GITHUB_OUTPUT"
        fi
    - name: Save the cache
      if: ${{ !cancelled() && steps.named.outputs.key && steps.named.outputs.key != steps.restored.outputs.cache-matched-key }}
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/ahbcert-cache
        key: ${{ steps.named.outputs.key }}
