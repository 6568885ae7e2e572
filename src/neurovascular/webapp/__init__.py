"""The web app. It calls only the public API, so a script can do whatever it does.

`server` answers the browser and computes nothing. The work is done by `worker` processes, which
run the actions of `pages`: at once for quick answers, and as `jobs` that outlive a tab.
"""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

import neurovascular as nv

from ..options.base import takes
from ..options.documents import AppOptions

if TYPE_CHECKING:
    from .server import Server


def open_server(options: AppOptions) -> Server:
    """A server that has its port and its workspace, but does not answer yet."""
    if not all(map(find_spec, ("tornado", "bokeh"))):
        raise nv.InputError('the app needs the extra `app`: in a clone, pip install ".[app]"')
    from .server import Server

    return Server(options.port, options.workspace, options.upload_limit)


@takes(AppOptions)
def app(options: AppOptions) -> None:
    """Serve the web app on this computer until Ctrl-C, and print its address."""
    server = open_server(options)
    print(server.address, flush=True)
    server.serve(options.browser)
