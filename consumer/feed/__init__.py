"""From JMA's feeds to committed telegrams."""
