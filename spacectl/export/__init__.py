"""Flight code: the whole on-board part as C99, and the network alone as C99 and ONNX."""

import sys
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    """Once imported, this package hides the public function `spacectl.export`. So it stands in."""

    __wrapped__ = property(lambda self: resolve_name("spacectl.api:export"))

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*args, **keywords)


sys.modules[__name__].__class__ = _CallablePackage
