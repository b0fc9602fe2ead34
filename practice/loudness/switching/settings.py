"""The model's priors, and how long it is sampled."""

from dataclasses import dataclass

ORDER = 3
"""Of the autoregression."""


@dataclass(frozen=True)
class Settings:
    primitives: int = 20
    """Where the Dirichlet process is cut off. A take uses as many of them as it needs."""
    burn_in: int = 50
    sweeps: int = 200
    """The paper has 1000, but averages draws. Averaging each draw's mean settles sooner."""
    block_frames: int = 24
    """Primitives are drawn for all blocks at once, between frames that stay as they are for this sweep."""
    start_seconds: float = 1.5
    """The width of the moving average that the dynamics start from."""
    walk_factor: float = 10.0
    """The random walk's variance, over that of the steps of that average. The paper's 2 flattens every swell."""
    least_step_db: float = 0.01
    """Its deviation for each frame is no less, so that a take with level dynamics is still well posed."""
    articulation_db: float = 8.0
    """The deviation of articulation about 0, which says how the level is shared when the AR process does not."""
    coefficient_variance: float = 1.0
    noise_shape: float = 2.0
    noise_scale: float = 0.2
    """With `noise_shape`, the inverse gamma prior of the AR noise, in dB squared.

    The paper's 500 and 500 hold every primitive at 1 dB, so that a steady note is trusted no more than an attack.
    """
    timbre_frames: float = 10.0
    """How many frames the prior of a primitive's timbre is worth."""
    concentration_prior: tuple[float, float] = (1.0, 0.01)
    """Shape and rate of the gamma prior for both levels of the Dirichlet process."""
    stickiness_prior: tuple[float, float] = (10.0, 1.0)
    """Beta prior for the share of the concentration that goes to staying in a primitive."""


SETTINGS = Settings()
