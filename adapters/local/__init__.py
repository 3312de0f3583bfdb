"""Runs the system under test on this machine, as a command, a long-lived process or a Python function.

A function runs in a child process too (`function_host`), behind the same protocol as any other harness, so its crash or
hang cannot stop the run. `children` starts every process, and ends it even if ahbcert itself is killed.
"""
