"""Lets `python -m supervisor` stand for `fms`."""

from supervisor.cli.main import main

if __name__ == "__main__":
    main()
