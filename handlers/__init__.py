"""Telegram bytes in, readings out: no I/O and no clock."""
