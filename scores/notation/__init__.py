"""MusicXML to a `Score`. `reader.read_notation` shows the steps; see docs/scores.md."""
