"""The built-in behaviour rules, and the two methods that are made of them."""

from collections.abc import Mapping
from dataclasses import dataclass

from ibsim.engine.slots import RULES, Rule
from ibsim.errors import refusal, suggest
from ibsim.rules import consumption, default, prepayment  # noqa: F401 (they register their rules)


@dataclass(frozen=True)
class Method:
    rules: dict[str, str]
    follows_defaults: bool
    """If not, a default is final, and LGD is equation (20): an average over all borrowers."""


METHODS = {
    "standard": Method(
        {"consumption": "adaptive", "prepayment": "inattention", "default": "double_trigger"}, True
    ),
    "ecb": Method({"consumption": "survey", "prepayment": "none", "default": "liquidity"}, False),
}
MACRO_RULE = "svar"


def choose_rules(method: str, changes: Mapping[str, str]) -> dict[str, Rule]:
    """A method's household rules, with any that the user named in their place."""
    known = {slot: list(rules) for slot, rules in RULES.items()} | {"macro": [MACRO_RULE]}
    for slot, name in changes.items():
        if slot not in known:
            raise refusal(f"rule {slot}={name}", f"there is no slot {slot}", suggest(slot, known))
        if name not in known[slot]:
            fault = f"there is no {slot} rule {name}"
            raise refusal(f"rule {slot}={name}", fault, suggest(name, known[slot]))
    names = METHODS[method].rules | dict(changes)
    return {slot: rules[names[slot]] for slot, rules in RULES.items()}


def rule_table() -> list[dict[str, str]]:
    rows = [
        {
            "slot": rule.slot,
            "name": rule.name,
            "method": " ".join(n for n, m in METHODS.items() if m.rules[rule.slot] == rule.name),
            "description": rule.decide.__doc__ or "",
        }
        for rules in RULES.values()
        for rule in rules.values()
    ]
    about = "Draw what a scenario leaves out from the country's SVAR."
    return [*rows, {"slot": "macro", "name": MACRO_RULE, "method": "both", "description": about}]
