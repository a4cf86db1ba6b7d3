"""Runs both checks. `run-messages` builds what they need."""

import argparse
from pathlib import Path

import google_library
import kryo_job


def main() -> None:
    parser = argparse.ArgumentParser(prog="run-messages")
    parser.add_argument("typeloom", help=argparse.SUPPRESS)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--seed", type=int, default=0, help="of the first schema")
    parser.add_argument("--record", action="store_true", help="keep the job's savepoints")
    options = parser.parse_args()
    google_library.check_all(options.typeloom, options.folder, options.seed)
    kryo_job.check(options.typeloom, options.folder, options.record)


if __name__ == "__main__":
    main()
