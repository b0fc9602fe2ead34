"""Where the orchestra is heard: speakers, MIDI ports, files and browsers."""

from bridge.outputs.files import FILE_SUFFIXES, write_performance

__all__ = ["FILE_SUFFIXES", "write_performance"]
