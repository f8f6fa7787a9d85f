"""A word to whoever is waiting, when a first run has to compile the kernel."""

import sys
from contextlib import AbstractContextManager
from typing import cast

from numba.core import event

from app.cli.terminal import tell


class _Announcer(event.Listener):  # type: ignore[misc]
    has_spoken = False

    def on_start(self, _: object) -> None:
        if not self.has_spoken and sys.stderr.isatty():
            tell("Compiling the pricing kernel. This can take a minute; later runs reuse it.")
        self.has_spoken = True

    def on_end(self, _: object) -> None:
        pass


def announcing_compilation() -> AbstractContextManager[object]:
    """Code that is loaded from Numba's cache raises no such event."""
    listening = event.install_listener("numba:compile", _Announcer())
    return cast(AbstractContextManager[object], listening)
