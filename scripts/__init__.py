"""Scripts for those who maintain keiho."""
