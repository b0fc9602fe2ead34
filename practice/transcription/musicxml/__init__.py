"""Writing a sheet as MusicXML."""
