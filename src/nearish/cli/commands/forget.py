"""`nearish forget`."""

from typing import Annotated

from typer import Option

from nearish.cli.options import JsonOption
from nearish.cli.output import say, say_json


def command(
    *,
    user: Annotated[
        str | None, Option(metavar="ID", help="Erase only what was searched with this --user.")
    ] = None,
    cache: Annotated[
        bool, Option("--cache", help="Also erase the default cache, the replicas and the plans.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Erase this device's record of where you searched.

    That is the copies of atlases, and the report memory of the scheme optimal. Later searches draw
    new decoys, which an attacker who links them to the old can intersect.

    Example: nearish forget --cache
    """
    from nearish.client.erasing import forget
    from nearish.common.files import home_dir
    from nearish.storage.opening import DEFAULT_FILE

    erased = forget(user=user, cache=cache)
    if json:
        say_json({"erased": erased})
        return
    memory = "report memory" if user is None else "report memory of that user"
    if not erased:
        say(f"There was no {memory}{' and no cache' if cache else ''} to erase.")
    elif cache:
        say(f"The {memory} is erased, and so are the default cache, the replicas and the plans.")
    else:
        say(f"The {memory} is erased.")
    if erased and user is None:
        say("The device holds no copy of an atlas any more.")
    if (home_dir() / DEFAULT_FILE).exists():
        say("The default cache still holds the decoys that were sent. Add --cache to erase it.")
