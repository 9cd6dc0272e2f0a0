"""Telegrams pushed by DMDATA.JP, a paid relay. The feeds fill its gaps."""
