"""`python -m brandchoice`."""

from brandchoice.cli import main

raise SystemExit(main())
