"""Puts the state into words for the status page. Imported only once somebody opens the page."""
