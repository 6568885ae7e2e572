"""What an action of a page is given."""

from collections.abc import Callable
from dataclasses import dataclass

from .forms import Form
from .views import View


@dataclass(frozen=True)
class Task:
    """`name` is a job's, and names its files, so that running it again continues it.

    `publish` shows a result before the job has ended, and `announce` says what it is doing.
    After `follow(step)`, that step has the progress bar, and those within it are only its note.
    """

    form: Form
    name: str
    publish: Callable[[View], None]
    announce: Callable[[str], None]
    follow: Callable[[str], None]
