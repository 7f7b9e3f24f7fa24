"""Hits: single short events, such as drums and footsteps, each with a few takes."""
