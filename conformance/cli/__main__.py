import sys

from ahbcert.conformance.cli import main

if __name__ == "__main__":
    sys.exit(main())
