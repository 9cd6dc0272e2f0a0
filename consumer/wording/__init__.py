"""One view of an event, in Japanese or English, that every sink lays out."""
