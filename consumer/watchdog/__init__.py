"""Notices when keiho cannot keep its promises, and says so."""
