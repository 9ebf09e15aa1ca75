"""Find a user's module, and take it to a cluster's workers.

A *lone file* is a module that is neither installed nor in a package. Workers are sent its text.
"""

import importlib
import importlib.util
import sys
import threading
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

_TEXTS: dict[str, bytes] = {}  # what each lone file held when it was run
_LOCK = threading.RLock()


class LoneFile(NamedTuple):
    module: str
    path: str
    text: bytes

    @classmethod
    def of(cls, module: str, path: str | None) -> "LoneFile | None":
        file = Path(path or "")
        installed = "site-packages" in file.parts or module in sys.stdlib_module_names
        if installed or file.name != f"{module}.py" or not file.is_file():
            return None
        return cls(module, str(file), file.read_bytes())

    def run(self) -> ModuleType:
        """Return the module, which is run again if its text has changed."""
        with _LOCK:
            if self.module not in sys.modules or _TEXTS.get(self.module, self.text) != self.text:
                module = ModuleType(self.module)
                module.__file__ = self.path
                module.__spec__ = importlib.util.spec_from_file_location(self.module, self.path)
                sys.modules[self.module] = module
                try:
                    # Not from Python's cache of byte code, which misses an edit within a second.
                    exec(compile(self.text, self.path, "exec"), vars(module))
                except BaseException:
                    del sys.modules[self.module]
                    raise
            _TEXTS[self.module] = self.text
            return sys.modules[self.module]


def import_users(module: str) -> ModuleType:
    """Look in the working folder too, as `python -c` does and an installed command does not."""
    if "" not in sys.path:
        sys.path.append("")
    importlib.invalidate_caches()
    spec = None if module == "__main__" else importlib.util.find_spec(module)
    file = spec and LoneFile.of(module, spec.origin)
    return file.run() if file else importlib.import_module(module)
