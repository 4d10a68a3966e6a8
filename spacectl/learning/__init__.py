"""RLlib algorithms that pass whole arrays. Only `config.py` and `trainer.py` load without torch."""
