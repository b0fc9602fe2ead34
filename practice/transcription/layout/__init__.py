"""What a copyist decides: key, staves, voices and lengths."""
