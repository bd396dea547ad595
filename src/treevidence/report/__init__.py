"""Results as people get them: tables, plots, pages and verdicts."""
