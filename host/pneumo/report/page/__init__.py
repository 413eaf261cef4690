"""Offline pages and their charts, with nothing specific to breathing."""
