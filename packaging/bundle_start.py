"""The bundle's entry point. A bundle has no Python to start other processes with, so it starts itself for them."""

import os
import sys

# PyInstaller turns this on, but our modules are source files, and parsing them afresh would slow every start.
sys.dont_write_bytecode = False

# They are named here and not imported, because numba takes a second to load.
_CACHE_PLACES = ("InChosenFolder", "BesideSource", "InUserCache")
os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = ",".join(f"bundle_cache.{name}" for name in _CACHE_PLACES)

# PyInstaller points this at the bundle's own libraries, which do not suit the system's file manager or browser.
# This process has read it already, and a new process of the bundle is told to set it afresh.
if sys.platform == "linux":
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"

# PyInstaller points these at the bundle's Qt, whose plugins would stop a viewer or an editor that has another Qt from
# starting. Our own Qt finds them without.
for name in ("QT_PLUGIN_PATH", "QML2_IMPORT_PATH"):
    os.environ.pop(name, None)

if sys.argv[1:] == ["--serve-batch"]:
    from workbench.engine.batch.local import serve

    serve()
elif sys.argv[1:] == ["--compile-kernels"]:
    from workbench.engine.plugins.precompile import compile_unclaimed

    compile_unclaimed()
else:
    from workbench.cli import main

    sys.exit(main())
