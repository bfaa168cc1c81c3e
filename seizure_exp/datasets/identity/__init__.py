"""Who is who: the one place that decides which recordings are of one person."""
