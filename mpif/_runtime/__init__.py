"""The support for a running solve: its clock and incumbent, jobs, worker processes, size limits and time shares."""
