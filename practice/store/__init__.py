"""What this computer remembers: pieces, pupils, runs and tasks, in SQLite with files beside it. See docs/kept.md."""
