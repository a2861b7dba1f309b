"""The steps of a solve: choose an algorithm, run it, and check the result.

This file imports nothing, so that `--help` can load the registry quickly.
"""
