"""`python -m qualg`."""

from qualg._cli import main

raise SystemExit(main())
