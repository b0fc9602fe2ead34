"""ABC, a short text notation that a teacher can edit. docs/tunes.md lists the part of ABC 2.1 that is read.

It is turned into MusicXML, so that it is played and engraved like any other score. music21 also reads ABC, but loses
the parts' names, the dynamics and the rehearsal marks.
"""
