"""Other libraries' error messages are stored, and may quote a credential."""

import os

_SECRETS = ("RAY_AUTH_TOKEN", "WANDB_API_KEY", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_SHORTEST = 8  # anything shorter is a placeholder, and would match ordinary words


def redacted(text: str) -> str:
    for name in _SECRETS:
        if len(secret := os.environ.get(name, "").strip()) >= _SHORTEST:
            text = text.replace(secret, f"<{name}>")
    return text
