"""Self-contained HTML pages that show what was learned, and how a run went."""
