"""Between devices and the bus: MIDI, microphone, synthesiser. Decides nothing musical."""
