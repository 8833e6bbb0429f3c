"""The two stages of Alberti, Cen and Zhou."""
