"""The findings as marks, plots, words, a page and a table."""
