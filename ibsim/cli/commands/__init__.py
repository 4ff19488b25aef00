"""Commands and their flags. ``ibsim``'s functions load only when a command calls one."""

import pkgutil
from importlib import import_module

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
