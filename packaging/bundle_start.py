"""The bundle's entry point. A bundle has no Python to start other processes with, so it starts itself for them."""

import sys

if sys.argv[1:] == ["--serve-batch"]:
    from workbench.engine.batch.local import serve

    serve()
elif sys.argv[1:] == ["--compile-kernels"]:
    from workbench.engine.plugins.precompile import compile_unclaimed

    compile_unclaimed()
else:
    from workbench.cli import main

    sys.exit(main())
