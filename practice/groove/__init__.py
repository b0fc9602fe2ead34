"""Lending the timing and loudness of a take to a plain pattern, after Nakagawa, Kurakawa and Nakakoji."""
