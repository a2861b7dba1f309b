"""The search for the cheapest sites that cover every client, which gives ever more weight to those left out."""
