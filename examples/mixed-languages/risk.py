import statistics
from typing import Any


def assess(event: dict[str, Any], ctx: Any) -> None:
    """Compares a payment with this payer's last twenty, and has Java check the account number."""
    payment = event["attributes"]["payment"]
    earlier = ctx.short_term_memory.get("amounts") or []
    ctx.short_term_memory.set("amounts", [*earlier, payment["cents"]][-20:])
    attributes = {
        "payment": payment,
        "times_usual": payment["cents"] / statistics.median(earlier) if earlier else 1,
        "valid": ctx.get_resource("isValidIban", "tool").call(iban=payment["iban"]),
    }
    ctx.send_event({"type": "payment_assessed", "attributes": attributes})


def fee(cents: int, country: str = "DE") -> int:
    """The fee for a transfer, in cents.

    Parameters
    ----------
    cents : int
        The amount.
    country : str
        The two letters of the payee's country.
    """
    return 20 if country == "DE" else 20 + cents // 200
