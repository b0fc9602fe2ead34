"""Splitting the loudness of a recording into dynamics and articulation."""
