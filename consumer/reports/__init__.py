"""Reports: what was in force for a route at set times of the day."""
