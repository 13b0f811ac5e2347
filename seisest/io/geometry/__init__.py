"""What the headers say about a survey: its grid, its gathers and lines, and its start times."""
