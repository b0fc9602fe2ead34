"""Writing a take down: rhythm, metre, key, staves and notation."""
