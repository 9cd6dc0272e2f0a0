"""Japan's places as JMA divides them: their codes, their names, and which lies in which."""
