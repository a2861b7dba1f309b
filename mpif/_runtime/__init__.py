"""What a solve runs on: its clock and incumbent, its jobs, processes, and the policy's numbers."""
