"""Plans a production line around its maintenance windows, and runs it through its PLCs.

The public API is what `__all__` lists. Every submodule is private, and may change in any release.
"""

from typing import TYPE_CHECKING

__all__ = ["InputError", "Net", "Plan", "Plant", "load_plant", "plan", "synthesise"]

if TYPE_CHECKING:
    from supervisor.api import InputError, Net, Plan, Plant, load_plant, plan, synthesise
else:
    # Every command and child process imports this package, and few of them need the API.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from supervisor import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return __all__
