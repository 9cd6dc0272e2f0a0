"""Builds telegrams that are valid by JMA's schema, one module per family."""
