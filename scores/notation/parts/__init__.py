"""What each part has on the page."""
