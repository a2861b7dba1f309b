"""The proof that writes a certificate: its route, the log of its steps, and the file that `_verify` reads."""
