"""Compares a run with a baseline, so that CI fails on new failures and not on known ones.

A `baseline` lists the known failures and the *abilities* that the system has shown, such as that it gives the right
codes. Before a run, `pinning` takes over the baseline's profile, selection and dates, so that the systematic cases are
the same; `carry_over` moves a baseline to a new format version. After the run, `rule_results` says which rules failed
and which held, and `losses` what is no longer shown. `decision` sorts these into new, known, fixed and lost, and
`output` prints that.

The gate is green if the run went to its end and nothing is new, fixed or lost. A fixed failure fails it too, so that
the baseline is updated and cannot excuse that failure when it returns. Random cases decide only on request.

`comparison` compares two stored runs without a baseline, for `ahbcert compare`.
"""
