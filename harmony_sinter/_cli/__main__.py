import sys

from harmony_sinter._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
