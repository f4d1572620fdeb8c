"""A callback's headers."""

import base64
import hmac
import time
from collections.abc import Sequence


def signed_headers(message_id: str, body: bytes, secrets: Sequence[str]) -> dict[str, str]:
    """Sign the id, the present time and the body with each secret."""
    now = str(int(time.time()))
    content = b".".join([message_id.encode(), now.encode(), body])
    keys = (base64.b64decode(secret.removeprefix("whsec_")) for secret in secrets)
    signatures = (base64.b64encode(hmac.digest(key, content, "sha256")).decode() for key in keys)
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": now,
        "webhook-signature": " ".join(f"v1,{signature}" for signature in signatures),
    }
