"""Expected failures. A message names the cause and the fix, and a class has an exit status."""

from collections.abc import Callable


class SpannerError(Exception):
    """A failure that is neither the input's fault nor a failed check, such as a full disk."""

    exit_status = 3


class InputError(SpannerError, ValueError):
    """Bad input or usage. Nothing has been written."""

    exit_status = 2


class TooLargeError(InputError):
    """An input or a component that cannot be held. Streaming may still serve it."""


class VertexError(InputError):
    """The solver's refusal: a message with ``{}`` for each vertex, and then their numbers."""

    def named(self, name_of: Callable[[int], object]) -> InputError:
        message, *numbers = self.args
        vertices = [*map(name_of, numbers)]
        error = NamedVertexError(message.format(*map(repr, vertices)))
        error.template, error.vertices = message, vertices
        return error


class NamedVertexError(InputError):
    """The same with ids. It keeps them, so that a caller who knows their names can add those."""

    template: str
    vertices: list[object]

    def worded(self, show: Callable[[object], str]) -> InputError:
        return InputError(self.template.format(*map(show, self.vertices)))


class VerificationError(SpannerError):
    """A spanner that was just built failed its check, and was not published."""

    exit_status = 1


class MissingDependencyError(SpannerError, ImportError):
    """An optional package, a jar or Java is absent."""


class BusyError(SpannerError):
    """Another run holds the lock of this output."""

    def __str__(self) -> str:
        return (
            f"Another run is writing this output: it holds {self.args[0]}. "
            "Wait for it to end, or choose another output."
        )


def changed(name: str) -> SpannerError:
    return SpannerError(
        f"{name} changed while it was being read, so nothing was published. Run again once it "
        "has been written in full."
    )
