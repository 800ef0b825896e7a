"""What commands show. Results go to standard output, and all else to standard error."""

import sys

from rh_gym.files import write_text


def note(text: str) -> None:
    """Tell the user something that is not a result."""
    print(text, file=sys.stderr, flush=True)


def deliver(table: str, json_text: str, json_path: str | None) -> None:
    """Print the table and write the JSON; ``-`` prints the JSON alone."""
    if json_path == "-":
        sys.stdout.write(json_text)
        return
    if json_path:
        write_text(json_path, json_text)
    print(table)
