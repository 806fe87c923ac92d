"""Where the bundle starts."""

import sys

if sys.argv[1:] == ["--serve-batch"]:
    from workbench.engine.batch.local import serve

    serve()
else:
    from workbench.cli import main

    sys.exit(main())
