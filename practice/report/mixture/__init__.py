"""Verdicts on a take in which several notes sound at once: chords, neighbours, or a quick line in a ringing room.

No single pitch can be tracked there. So the order of the places is the follower's (`path`), the sound is split into a
piano roll (`factorisation`, `roll`), the onsets are timed again on that (`retiming`), and each written note is looked
for in it (`struck` or `held`). `marks` calls these steps.
"""
