"""Make a panel from a purchase export, which has no rival brands' prices."""

from brandchoice.data.readers.builder.build import build_panel

__all__ = ["build_panel"]
