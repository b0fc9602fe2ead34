"""Koizumi and Itou's switching model of loudness, and its Gibbs sampler.

Loudness is dynamics, a random walk, plus articulation, an AR(3) process. Its coefficients belong to the way of
playing at that moment, a "primitive". Primitives follow a sticky HDP-HMM, and each has its own timbre as well.
"""
