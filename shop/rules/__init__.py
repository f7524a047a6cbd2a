"""The rules of a shop, one to a file: keys, validation, words, translation and check."""

from importlib import import_module
from pkgutil import iter_modules

from flowfront.shop.rules.rule import Listing, Rule, Term

__all__: list[str] = []

_MODULES = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
RULES: list[Rule] = sorted(
    (module.RULE for module in _MODULES if hasattr(module, "RULE")), key=lambda rule: rule.turn
)
TERMS: list[Term] = [term for rule in RULES for term in rule.terms]
LISTINGS: list[Listing] = [listing for rule in RULES for listing in rule.listings]
